"""Trials, packs, the store in `out`, selection, and the commands that use them."""
