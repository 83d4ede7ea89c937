# @package _global_
# This task keeps its own recipe under every objective and csi.
defaults:
  - /recipe/wcgcn_cell_free
