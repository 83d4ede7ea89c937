# @package _global_
defaults:
  - override /optimizer: soap

model:
  _target_: beam_gnn.BeamGNN
  width: 24
  rounds: 5

data:
  batch_size: 8
optimizer:
  lr: 0.02
trainer:
  max_steps: 1500
