# @package _global_
# The sum rate of single-antenna links.
defaults:
  - _self_
  - /scenario: gaussian

task: power_control
scenario:
  num_antennas: 1
  weights: unit
