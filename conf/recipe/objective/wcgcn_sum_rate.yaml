# @package _global_
defaults:
  - _self_
  - optional /recipe/csi: wcgcn_${csi}
  - optional /recipe/costly: wcgcn_${task}
