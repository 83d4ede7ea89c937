# @package _global_
# Links can even out their rates only if they see them, and that takes several rounds.
model:
  feedback: true
  num_layers: 8
data:
  batch_size: 16
optimizer:
  lr: 0.02
trainer:
  max_steps: 2000
