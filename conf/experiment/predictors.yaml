# @package _global_
defaults:
  - /scenario
  - /network
  - /correlation: both
  - /pilots: both
  - _self_

study:
  module: xlmimo.experiments.predictors
  title: Error and cost of every way to predict the mean SE

drops: ${by_precision:2, 12, 80}
max_stride: ${by_precision:4, 4, 8}  # a large U runs on every n-th drop, with n up to this
realizations: ${by_precision:64, 256, 1024}  # of the Monte Carlo SE that the errors refer to
few_realizations: [2, 8, 32]  # of the Monte Carlo runs that compete with the formulas
num_users: ${by_precision:[2, 8], [1, 2, 4, 8, 16, 32, 64], [1, 2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128]}
subarrays_per_user: ${study.typical.subarrays_per_user}
operation: [centralized, distributed]
