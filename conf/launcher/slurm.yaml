# @package _global_
# The site file. docs/clusters.md shows how to keep your own.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    partition: null
    account: null
    timeout_min: 30  # well above the two minutes' warning that a job gets
    mem_gb: 3
    cpus_per_task: 1
    gpus_per_node: null
    setup: []  # shell lines, such as "module load python"
    max_num_timeout: 10  # how often a timed-out job is queued again
    array_parallelism: 256
