# @package _global_
defaults:
  - _self_
  - optional /recipe/csi: wcgcn_${csi}
  - optional /recipe/costly: wcgcn_${task}
  - optional /recipe/max_min: wcgcn_${task}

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
