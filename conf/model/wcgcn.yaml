# @package _global_
defaults:
  - override /optimizer: soap

model:
  _target_: rrm.models.wcgcn.WCGCN
  num_layers: 3
  message_widths: null # the paper's: [32, 32], or [64, 64] for beamforming
  update_widths: null # the paper's: [16], or [32] for beamforming
  aggregation: max # or sum, mean
  encoding: canonical # or log, plain
  output: amplitude # or power: what the sigmoid gives for one antenna
  feedback: false # true shows each layer the rates so far; for cells, fairness and demands
  prices: false # with feedback, true makes each layer correct a classical step; for bands and clusters
  guess_errors: false # with feedback, true learns the errors' variances if they are withheld
  compiled: true # false runs plain PyTorch Geometric

data:
  batch_size: 16
optimizer:
  lr: 0.03
trainer:
  max_steps: 2000
