# @package _global_
# The weighted sum rate of single-antenna links, with weights uniform in [0, 1].
defaults:
  - _self_
  - /scenario: d2d

task: wsr
scenario:
  num_antennas: 1
  weights: uniform
