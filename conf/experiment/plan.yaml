# @package _global_
defaults:
  - /scenario
  - /network
  - /correlation: correlated
  - _self_

study:
  module: xlmimo.experiments.plan
  title: Allocate pilots, subarrays and powers for your own site (network.path=FILE)

drops: 1  # a site is one network; realizations sets the precision
realizations: ${by_precision:100, 4000, 40000}
strategy: joint
power_control: false
operation: centralized
coherence_length: 10
subarrays_per_user: 4
min_se: null
baseline_pilots: null  # of random and cell_free_greedy; null is half the UEs, or half the block if they fill it
allocation_path: null  # an allocation.json to score
