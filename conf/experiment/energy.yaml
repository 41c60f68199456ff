# @package _global_
defaults:
  - /scenario
  - /correlation: correlated
  - /impairments: none
  - /receiver
  - /energy
  - _self_

study:
  module: xlmimo.experiments.energy
  title: Bits per joule above an SE floor, and which subarrays stay on

drops: ${by_precision:2, 4, 64}
realizations: ${by_precision:32, 512, 2048}  # that an allocation is scored on
search_realizations: ${by_precision:16, 64, 128}  # that a strategy or a rule may look at
num_users: ${by_precision:4, ${study.typical.num_users}, ${study.typical.num_users}}
coherence_length: ${study.typical.coherence_length}

# The downlink, with the pilots and serving sets of the cell-free book's greedy rule.
operation: distributed
pilot_length: null  # null is a quarter of the UEs, up to half the block
min_se: ${by_precision:[0.5, 1.0], [1.0, 2.0, 3.0], [0.25, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0]}  # the floors, in bit/s/Hz
density: ${by_precision:[0.5], [0.25, 2.0], [0.25, 0.5, 2.0, 4.0]}  # other numbers of subarrays, as multiples
density_min_se: 1.0  # the floor at those, and on the map; one of min_se
trials: ${by_precision:4, 12, 60}  # sets of subarrays that a rule may try

# The XL-MIMO uplink, with the paper's receiver and its Algorithms 2 and 3.
uplink_networks: ${by_precision:1, 5, 5}  # averaged in each drop, as they cost far less
uplink_users: ${by_precision:[4], [4, 16], [4, 8, 16, 32]}
uplink_subarrays: ${by_precision:[1, 4], [1, 2, 3, 4, 6, 8, 12, 16], [1, 2, 3, 4, 6, 8, 12, 16]}  # per UE
