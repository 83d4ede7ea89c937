# @package _global_
# PCNet with its 10-link widths at every size, which halves its training time on larger networks.
defaults:
  - pcnet
  - _self_

model:
  hidden_widths: [200, 100]
