# @package _global_
# A private Ray on this machine: loopback only, with no dashboard and no usage statistics.
# Needs: pip install 'rrm-gnn[ray]'
defaults:
  - override /hydra/launcher: ray

hydra:
  mode: MULTIRUN
  launcher:
    ray:
      init:
        address: local
        num_cpus: null # all
      remote:
        num_cpus: 1 # each job's threads
