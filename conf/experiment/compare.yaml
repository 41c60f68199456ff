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
  module: xlmimo.experiments.compare
  title: Rank strategies, ours and your own, on the same drops (strategy=[joint,my_methods.NAME])
  separately: strategy
  not_simulated: [reference]
  takes_lists: true  # a list for any number gives curves

drops: ${by_precision:2, 64, 512}
realizations: ${by_precision:32, 200, 1000}  # that an allocation is scored on
search_realizations: ${by_precision:8, 64, 64}  # that a strategy may look at
strategy: [max_min, joint, tabu, greedy_reassignment, graph_colouring, hungarian, cell_free_greedy, random, one_pilot]
reference: null  # the entry that differences are taken from; null is the first
rank_by: min_se  # or p5_se, mean_se, sum_se, energy_efficiency, watts, active_subarrays, fronthaul_load, module.function
metrics: null  # a list of more such columns
objective: null  # what the methods aim at; null is rank_by
num_users: ['${study.typical.num_users}']
coherence_length: ['${study.typical.coherence_length}']
subarrays_per_user: ${study.typical.subarrays_per_user}  # a strategy that takes more on average gets no rank
pilot_length: null  # a budget: a strategy that takes more pilots gets no rank
max_users_per_subarray: null  # likewise
min_se: null  # a floor in bit/s/Hz; a UE below it is in outage
operation: centralized
direction: uplink
power_control: false  # or a rule after every strategy, such as max_min or module.function; a list ranks rules too
baseline_pilots: best  # or a number, half, users: the pilot length of our baselines that need one
split: test  # or train, validation: the networks of xlmimo.problems; all: every set-up of a file
options: {}  # options.NAME=VALUE goes to each strategy and rule with an argument NAME
