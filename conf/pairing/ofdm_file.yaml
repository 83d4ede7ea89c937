# @package _global_
# The file has its own bands.
scenario:
  bands: null
  band_spacing_khz: null
  delay_spread_ns: null
