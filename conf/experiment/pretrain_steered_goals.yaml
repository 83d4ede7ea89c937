# @package _global_
# Rebuilds steered_goals.safetensors, for the objectives that steered.safetensors serves badly.
defaults:
  - pretrain_steered
  - _self_

seed: 2010
model:
  train_objectives: [proportional_fair, max_min, energy_efficiency]
trainer:
  max_steps: 3000
