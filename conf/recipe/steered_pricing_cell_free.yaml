# @package _global_
# A cluster has many antennas, which makes a step costly and leaves little to learn.
data:
  batch_size: 2
  val_samples: 32
  test_samples: 100
trainer:
  max_steps: 200
