# @package _global_
# The last stage of rrm/models/pretrained/steered.safetensors: more pairs, which the third neglects.
defaults:
  - pretrain_steered_wide
  - _self_

seed: 2012
init_from: outputs/pretrain/steered_wide
scenario:
  share_of_pairs: 0.35
  share_of_extensions: 0.35
model:
  clip_norm: 0.5
  train_objectives:
    [sum_rate, sum_rate, sum_rate, sum_rate, sum_rate, sum_rate, proportional_fair,
     proportional_fair, max_min, max_min, energy_efficiency]
optimizer:
  lr: 0.0005
trainer:
  max_steps: 4200
