# @package _global_
# What the hardware draws; docs/energy.md has the model. Unless noted, from Ngo et al. (2018), for cell-free hardware.
energy:
  amplifier_efficiency: 0.4
  ue_amplifier_efficiency: 0.4  # Björnson, Hoydis and Sanguinetti (2017)
  antenna_w: 0.2  # the circuits behind each antenna that is on
  fronthaul_w: 0.825  # for each subarray that is on
  traffic_w_per_gbps: 0.25  # on each link
  sleep_w: 0.0  # for each subarray that is off; our assumption
  bandwidth_hz: 20.0e+6  # the noise does not follow it: see channel.noise_dbm
