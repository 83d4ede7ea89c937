# @package _global_
# 3GPP TR 38.901 channels from Sionna: pip install 'rrm-gnn[sionna]'
# The task sets num_antennas and weights, and task=ofdm the bands.
scenario:
  _target_: rrm.scenarios.tr38901.TR38901
  environment: umi # umi, uma or rma
  num_cells: 3 # sectors, three to a site
  users_per_cell: 4
  num_rx_antennas: 1
  streams: 1 # for each user
  carrier_ghz: 3.5
  p_max_dbm: null # 44 for umi, and 49 for the others
  noise_dbm: -92 # over all bands
  association: strongest # or home: the sector in which a user was dropped
  min_rate: null # bit/s/Hz that every receiver asks for

# The sweeps' usual sizes would take hours here.
sweep_links:
  scale: [36, 84]
  density: [24, 48]
