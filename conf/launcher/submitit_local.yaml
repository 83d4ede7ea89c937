# @package _global_
# submitit without a cluster, to try a multirun before launcher=slurm. All jobs start at once.
# Needs: pip install 'rrm-gnn[submitit]'
defaults:
  - override /hydra/launcher: submitit_local

hydra:
  mode: MULTIRUN
  launcher:
    cpus_per_task: 1
    timeout_min: 1440
