# @package _global_
# The downlink on several bands, which fade differently and share each station's power.
defaults:
  - _self_
  - /scenario: cellular

task: ofdm
scenario:
  num_antennas: 4
  weights: unit
  bands: 8
  band_spacing_khz: 1440
  delay_spread_ns: 300
  delay_profile: null # [[delay,power_db],...]; an exponential decay by default
