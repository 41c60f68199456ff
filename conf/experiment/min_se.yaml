# @package _global_
defaults:
  - /scenario
  - /network
  - /correlation: correlated
  - /impairments: none
  - _self_

study:
  module: xlmimo.experiments.min_se
  title: Minimum SE against the number of scheduled UEs
  reproduce: 60
  from_the_paper: true
  own_names: [max_min_measured_switch, random_full_length]

drops: ${by_precision:2, 1280, 8000}
max_stride: 8  # a large U runs on every n-th drop, with n up to this
reading_stride: ${by_precision:8, 32, 8}  # the fixed point and uncorrelated scattering run on every n-th drop
realizations: ${by_precision:8, 16, 256}  # that an allocation is scored on
search_realizations: ${by_precision:8, 16, 128}  # that a strategy may look at
num_users: 16
coherence_length: 10
subarrays_per_user: ${study.typical.subarrays_per_user}
operation: [centralized, distributed]
strategy:  # ours by name, or your own as module.function
  - max_min
  - max_min_numerical
  - nmse
  - random
  - cell_free_greedy
  - max_min_measured_switch
  - max_min_fixed_point
  - one_pilot
  - random_full_length
min_se: 5.0  # bit/s/Hz, at which UEs are counted; null counts none
switch_drops: ${by_precision:2, 32, 200}  # that max_min_measured_switch measures its U_switch on
u_switch: null  # of max_min; null is the paper's table
baseline_pilots: null  # of random and cell_free_greedy; null is half the scheduled UEs
