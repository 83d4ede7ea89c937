_target_: probes.Layered
activation:
  _target_: torch.nn.LeakyReLU
  negative_slope: 0.3
