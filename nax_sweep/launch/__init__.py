"""Get tasks trained: in packs, on local workers or on Slurm."""
