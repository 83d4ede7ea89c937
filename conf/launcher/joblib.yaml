# @package _global_
# Jobs side by side on this machine's cores, which they share out.
# Needs: pip install 'rrm-gnn[joblib]'
defaults:
  - override /hydra/launcher: joblib

hydra:
  mode: MULTIRUN
  launcher:
    n_jobs: -1 # one job a core
    batch_size: 1
