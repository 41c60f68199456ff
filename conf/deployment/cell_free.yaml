# @package _global_
# The running example of the cell-free book; docs/model.md describes it.
deployment:
  _target_: xlmimo.draw_cell_free

array:
  num_subarrays: 100  # access points
  antennas: 4  # each: so many in a line, or columns x rows such as 2x2
  on_grid: false  # or at random, like the UEs
  height_above_users_m: 10.0
  antenna_spacing_wavelengths: 0.5

channel:
  power_dbm: 20.0
  noise_dbm: -94.0
  area_side_m: 1000.0
  wrap_around: true
  gain_at_1m_db: -30.5
  path_loss_exponent: 3.67
  nlos_shadowing_db: 4.0
  shadowing_distance_m: 9.0
  angular_spread_deg: 15.0

study:
  typical: {num_users: 40, coherence_length: 200, subarrays_per_user: 25}
