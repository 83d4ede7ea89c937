# @package _global_
# One cell of table I with PCNet's 20-link widths, [400, 200].
defaults:
  - override /task: power_control
  - override /model: pcnet
  - override /callbacks: none

threads: 1
scenario:
  num_links: 30
evaluation:
  baselines: []
