# @package _global_
# 50 links in a square kilometre, with the shortest and longest direct link as one key to vary.
lengths: [10, 50]
scenario:
  d_min: ${lengths[0]}
  d_max: ${lengths[1]}
