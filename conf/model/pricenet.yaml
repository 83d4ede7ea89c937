# @package _global_
defaults:
  - override /optimizer: soap

model:
  _target_: rrm.models.pricenet.PriceNet
  num_layers: 8
  state_width: 32
  hidden_widths: [48, 48]
  candidates: 1 # when solving; time grows in proportion
  train_candidates: 4
  compiled: true # false solves in plain torch

data:
  batch_size: 16
optimizer:
  lr: 0.008 # much more can saturate a deep stack for good
  clip_norm: 0.2
trainer:
  max_steps: 1200
  val_check_interval: 200
