# @package _global_
defaults:
  - /scenario
  - /network
  - /correlation: correlated
  - /impairments: none
  - _self_

study:
  module: xlmimo.experiments.schemes
  title: SE per UE under every receiver and precoder

drops: ${by_precision:2, 48, 400}
realizations: ${by_precision:32, 256, 1024}
num_users: ${study.typical.num_users}
coherence_length: ${study.typical.coherence_length}
strategy: cell_free_greedy  # or any other, also your own module.function; it plans once for all schemes
pilot_length: null  # a baseline's, and the most that others should use; null is a quarter of the UEs, up to half the block
strongest_subarrays: null  # how many serve each UE; null keeps the strategy's serving sets
direction: [uplink, downlink]
operation: [centralized, distributed]
combiner: [mmse, p_mmse, p_rzf, mr]  # also the precoders; add your own as module.function
weights: [lsfd, nopt_lsfd, equal]  # of the distributed uplink; also sinr and lsf
bound: uatf  # of every uplink scheme, or instantaneous, or genie. The downlink's is hardening, or genie with it
subarray_power_w: 0.2  # each subarray's budget in the downlink
