# @package _global_
# The paper's link lengths for beamforming.
scenario:
  d_min: 2
  d_max: 65
