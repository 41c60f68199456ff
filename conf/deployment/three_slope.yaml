# @package _global_
# The network of Ngo et al. (2017); docs/deployments.md describes it.
deployment:
  _target_: xlmimo.draw_three_slope

array:
  num_subarrays: 100  # access points
  antennas: 1  # each; they are uncorrelated
  on_grid: false
  array_height_m: 15.0

channel:
  power_dbm: 20.0
  noise_dbm: -91.965  # 290 K, 20 MHz and a noise figure of 9 dB
  area_side_m: 1000.0
  wrap_around: true
  user_height_m: 1.65
  carrier_mhz: 1900.0
  flat_within_m: 10.0
  free_space_within_m: 50.0
  nlos_shadowing_db: 8.0

study:
  typical: {num_users: 40, coherence_length: 200, subarrays_per_user: 1000000}  # all: it is cut to their number
