# @package _global_
model:
  feedback: true
  num_layers: 6
data:
  batch_size: 16
optimizer:
  lr: 0.02
trainer:
  max_steps: 1500
