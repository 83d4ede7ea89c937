# @package _global_
# Access points and users in a wrapped square. Lengths are in metres.
# The task sets num_antennas and weights.
scenario:
  _target_: rrm.scenarios.cell_free.CellFree
  num_points: 16
  num_users: 8
  side: 400
  p_max_dbm: 23 # of each point
  noise_dbm: -94
  shadowing_db: 4
  angular_spread_deg: 15
  pilots: 4 # which the users share
  pilot_dbm: 20
  cluster_size: null # each user's strongest points; null lets each point serve one user a pilot
  csi_radius: null # a model knows the channels no longer than this; null for all
  sparse: false # needs a csi_radius
  min_rate: null # bit/s/Hz that every receiver asks for

# The sweeps' usual sizes would take hours here.
sweep_links:
  scale: [16, 32, 64]
  density: [16, 24, 32]
