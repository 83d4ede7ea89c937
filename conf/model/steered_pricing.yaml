# @package _global_
defaults:
  - override /optimizer: soap

model:
  _target_: rrm.models.steered_pricing.SteeredPricing
  num_layers: 10
  candidates: 1 # when solving; time grows in proportion
  train_candidates: 2
  train_objectives: [] # if given, each batch draws its objective from these names
  clip_norm: 0.5 # of one network's gradient, after each step

data:
  batch_size: 12
optimizer:
  lr: 0.003
  clip_norm: 0.02
trainer:
  max_steps: 700
  val_check_interval: 100
