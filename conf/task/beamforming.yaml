# @package _global_
# The sum rate with several antennas at each transmitter.
defaults:
  - _self_
  - /scenario: d2d

task: beamforming
scenario:
  num_antennas: 2
  weights: unit
