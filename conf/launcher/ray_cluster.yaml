# @package _global_
# A running Ray cluster. Its nodes need rrm, and hydra.sweep.dir on a shared file system.
# Needs: pip install 'rrm-gnn[ray]'
defaults:
  - override /hydra/launcher: ray

hydra:
  mode: MULTIRUN
  launcher:
    ray:
      init:
        address: auto
        object_store_memory: null # Ray refuses a size when it joins a cluster
      remote:
        num_cpus: 1 # each job's threads
