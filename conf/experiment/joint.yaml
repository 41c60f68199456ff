# @package _global_
defaults:
  - /scenario
  - /network
  - /correlation: correlated
  - _self_

study:
  module: xlmimo.experiments.joint
  title: Joint choice of pilots, subarrays and powers against Algorithms 2 and 3

drops: ${by_precision:2, 8, 128}
max_stride: 2  # the thresholds and any K above 16 run on every 2nd drop; 1 runs them on all
realizations: ${by_precision:8, 256, 1024}  # that an allocation is scored on
search_realizations: ${by_precision:8, 32, 64}  # the joint strategy's realizations
num_users: ${by_precision:[2, 4], [4, 8, 16, 32, 64], [4, 8, 16, 32, 64]}
coherence_length: 10
subarrays_per_user: 4
operation: [centralized, distributed]
min_se: ${by_precision:[5.0, 12.0], [3.0, 6.0, 9.0, 12.0], [2.0, 4.0, 6.0, 8.0, 10.0, 12.0]}  # bit/s/Hz
