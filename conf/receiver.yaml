# @package _global_
# How an allocation is scored; docs/receivers.md has the choices.
combiner: mmse  # or p_mmse, p_rzf, mr, or your own module.function; also the downlink's precoder
weights: null  # of distributed operation: sinr (the default), lsf, equal, lsfd or nopt_lsfd
bound: null  # instantaneous, uatf (the default with LSFD or impairments) or genie; downlink: hardening unless genie
method: monte_carlo  # or one without sampling, such as closed_form
subarray_power_w: 0.2  # each subarray's budget in the downlink
