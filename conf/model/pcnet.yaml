# @package _global_
model:
  _target_: rrm.models.pcnet.PCNet
  hidden_widths: null # [200, 100] up to 10 links, [400, 200] above
  encoding: plain # or log

# 1e7 fresh samples, as in the paper.
data:
  batch_size: 1000
trainer:
  max_steps: 10000
  val_check_interval: 1000
  checkpoint_every_n_steps: 1000
