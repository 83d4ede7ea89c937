# @package _global_
scenario:
  users_per_cell: 2
  num_rx_antennas: 2
  streams: 2
