# @package _global_
# WCGCN trained as the paper says: a fixed set, Adam at 0.001 and plain features. It gives no batch
# size or length of training.
defaults:
  - override /optimizer: adam
  - override /callbacks: none

threads: 1
train_sizes: {power_control: 10000, wsr: 10000, beamforming: 50000}
test_samples: {power_control: 1000, wsr: 500, beamforming: 100} # those of tables I, II and V
model:
  encoding: plain
  output: power
  beam_exponent: 1
data:
  batch_size: 64
  train_size: ${train_sizes.${task}}
  test_samples: ${test_samples.${task}}
optimizer:
  lr: 0.001
  schedule: constant
  clip_norm: null
trainer:
  max_steps: 1600
evaluation:
  baselines: []
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      task: power_control,wsr,beamforming
