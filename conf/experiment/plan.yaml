# @package _global_
defaults:
  - /scenario
  - /network
  - /correlation: correlated
  - /impairments: none
  - /receiver
  - /energy
  - _self_

study:
  module: xlmimo.experiments.plan
  title: Allocate pilots, subarrays and powers for your own site (network.path=FILE)

drops: 1  # a site is one network; realizations sets the precision
realizations: ${by_precision:100, 4000, 40000}
num_users: ${study.typical.num_users}  # of the drop that stands in for a file
strategy: joint  # or another name, or your own module.function
power_control: false  # or a rule of docs/power.md, or your own module.function; it follows every strategy
direction: uplink  # or downlink: what the plan is made for
downlink: false  # also score the downlink of a plan for the uplink
objective: min_se  # or p5_se, mean_se, sum_se, energy_efficiency, or your own module.function
operation: centralized
coherence_length: ${study.typical.coherence_length}
subarrays_per_user: ${study.typical.subarrays_per_user}
min_se: null
pilot_length: null  # the most pilots that a strategy may use
max_users_per_subarray: null
baseline_pilots: null  # of random and cell_free_greedy; null is half the UEs, or half the block if they fill it
allocation_path: null  # an allocation.json or a .mat file to score
