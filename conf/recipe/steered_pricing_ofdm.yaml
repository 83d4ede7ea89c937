# @package _global_
# Each band has its own links, so one sample teaches as much as several of one band.
data:
  batch_size: 1
  val_samples: 16
  test_samples: 100
trainer:
  max_steps: 600
