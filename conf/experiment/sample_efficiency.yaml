# @package _global_
# The ratio against the size of a fixed training set, on 10 Gaussian links at 10 dB.
defaults:
  - override /task: power_control
  - override /callbacks: none

threads: 1
trainer:
  max_steps: 4000
  val_check_interval: 100
  keep: best # small sets overfit, so each model stops where its validation ratio peaks
evaluation:
  baselines: []
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: wcgcn,pcnet
      data.train_size: 100,1000,10000,100000
