# @package _global_
# Searches for the highest validation ratio. Add dimensions on the command line, such as
# 'data.batch_size=choice(32,64,128)'.
# Needs: pip install 'rrm-gnn[optuna]'
defaults:
  - override /hydra/sweeper: optuna
  - override /callbacks: none

hydra:
  mode: MULTIRUN
  sweeper:
    direction: maximize
    n_trials: 20
    n_jobs: 1 # trials at a time; more need a launcher
    max_failure_rate: 1.0 # a trial that diverges does not end the search
    sampler:
      seed: 0
    params:
      optimizer.lr: tag(log, interval(0.0003, 0.03))
