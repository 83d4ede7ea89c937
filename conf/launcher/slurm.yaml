# @package _global_
# A Slurm job array. Set hydra.launcher.partition and so on for your cluster.
# Needs: pip install 'rrm-gnn[submitit]'
defaults:
  - override /hydra/launcher: submitit_slurm

skip_finished: true # so that a requeued job continues from its checkpoint

hydra:
  mode: MULTIRUN
  launcher:
    cpus_per_task: 2
    mem_gb: 8
    timeout_min: 120
    max_num_timeout: 3
