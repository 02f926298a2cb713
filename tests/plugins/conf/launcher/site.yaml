# @package _global_
defaults:
  - slurm

hydra:
  launcher:
    partition: main
    mem_gb: 2
    setup: [echo the site is set up]
