# @package _global_
# Rebuilds steered_goals.safetensors, which serves every objective but the plain sum rate.
defaults:
  - pretrain_steered
  - _self_

seed: 2010
model:
  train_objectives: [proportional_fair, max_min, energy_efficiency]
trainer:
  max_steps: 3000
