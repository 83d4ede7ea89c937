# @package _global_
defaults:
  - override /optimizer: soap

model:
  _target_: rrm.models.regnn.REGNN
  num_layers: 4
  width: 16
  taps: 3

data:
  batch_size: 32
optimizer:
  lr: 0.03
trainer:
  max_steps: 2000
