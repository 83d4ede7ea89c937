# A broad mix of generated cells, MIMO links and pairs, for pretraining.
_target_: rrm.scenarios.cell_mixture.CellMixture
share_of_pairs: 0.35
share_of_extensions: 0 # crowded cells, bands, estimates and clusters
num_antennas: null # it draws its own
weights: null
