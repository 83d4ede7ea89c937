# @package _global_
# The standard draws each channel's delays.
scenario:
  delay_spread_ns: null
