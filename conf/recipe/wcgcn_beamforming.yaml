# @package _global_
model:
  beam_exponent: 6 # 1 is the paper's output, with which crowded links hardly fall silent
optimizer:
  lr: 0.01
