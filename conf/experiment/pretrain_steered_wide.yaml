# @package _global_
# The third stage of rrm/models/pretrained/steered.safetensors: every objective and kind of network.
defaults:
  - pretrain_steered
  - _self_

seed: 2010
init_from: outputs/pretrain/steered_again
scenario:
  share_of_pairs: 0.12
  share_of_extensions: 0.53
model:
  clip_norm: 0.1 # a user who is left out of every band has a steep gradient that helps little
  train_objectives:
    [sum_rate, sum_rate, sum_rate, sum_rate, sum_rate, sum_rate, proportional_fair,
     proportional_fair, proportional_fair, proportional_fair, max_min, energy_efficiency]
data:
  batch_size: 12
  val_samples: 128
optimizer:
  lr: 0.002
trainer:
  max_steps: 20000
  val_check_interval: 2000
  keep: last
