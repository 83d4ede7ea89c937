# @package _global_
# Path loss spreads the amplitudes over five orders of magnitude.
model:
  encoding: log
