# @package _global_
defaults:
  - wcgcn_estimated
