# What docs/settings.md says of each setting; FILE/NAME holds for one file of conf/. Others get their comment there.
correlation: whether the scattering at a subarray's antennas is correlated
deployment: the model that draws the networks; see docs/model.md and docs/deployments.md
experiment: the study to run; see docs/experiments.md
impairments: what the receiver does not know, and what the hardware adds; see docs/impairments.md
parallel: where the drops run; see docs/clusters.md
pilots: a pilot for each UE, or half as many as UEs, drawn at random
precision: how many drops and realizations; `smoke` only shows that a run works

seed: of all random numbers
max_memory_gb: a run that would need more is refused; null is this machine's memory
parallel.n_jobs: worker processes; -1 is one for each core
drops: random networks to average over
realizations: draws of the fading that an allocation is scored on
search_realizations: other draws, which a strategy may look at
num_users: K, the UEs in a network
coherence_length: tau_c, the symbols in a coherence block
subarrays_per_user: L_k, the subarrays that serve each UE
operation: where the signals are combined, `centralized` or `distributed`
direction: "`uplink` or `downlink`"
strategy: ours by name (docs/strategies.md), or yours as `module.function`
max_stride: costly points run on every n-th drop, with n up to this
robustness/baseline_pilots: the pilot length of our baselines that need one
min_se: in bit/s/Hz, what every scheduled UE must get; null asks for no floor

impairments.los_phase_deg: the LoS phase is off by an unknown angle of up to this, to either side
impairments.known_phase_deg: the LoS phase turns by up to this in each block, and the receiver knows it
impairments.ue_evm: the UEs' error vector magnitude, as a fraction
impairments.subarray_evm: the subarrays' error vector magnitude, as a fraction

network.path: a file of channels or positions, in place of a deployment; see docs/own-site.md
network.power_dbm: the UEs' power, if the file has none
network.noise_dbm: the noise at each antenna, if the file has none
network.setup: which of the file's set-ups to take
network.subarrays_path: a table of subarray positions, beside one of UE positions
network.encoding: of a text file that is not UTF-8

energy.amplifier_efficiency: the share of a subarray amplifier's consumption that is radiated
energy.ue_amplifier_efficiency: the same for a UE

array.num_subarrays: L, the subarrays or access points
array.antennas: M, on each; a count, or columns x rows such as `8x2`
array.subarray_spacing_m: between the subarrays' centres
array.array_height_m: of the subarrays' centres
array.height_above_users_m: of the access points
array.wavelength_m: of the carrier
array.antenna_spacing_wavelengths: between neighbouring antennas
array.on_grid: access points on a square grid, in place of at random
channel.power_dbm: each UE's highest transmit power
channel.noise_dbm: at each antenna
channel.user_height_m: of the UEs
channel.area_width_m: UEs are uniform over this much along the array
channel.area_depth_m: and over this much away from it
channel.stand_off_m: the distance from the array at which that area begins; fitted to the paper's mean SE
channel.area_side_m: of the square that holds UEs and access points
channel.wrap_around: whether the square's opposite edges are joined
channel.gain_at_1m_db: b0, the gain at a distance of 1 m
channel.los_certain_m: d1, the distance up to which a link always has a line of sight
channel.los_decay_m: d2, the scale on which that chance then falls
channel.los_shadowing_db: standard deviation of the LoS gain
channel.nlos_shadowing_db: standard deviation of the scattered gain
channel.shadowing_distance_m: the distance between two UEs that halves the correlation of their shadowing
channel.path_loss_exponent: alpha, of the scattered gain
channel.angular_spread_deg: standard deviation of the scatterers' azimuth and elevation
channel.carrier_mhz: the carrier frequency
channel.flat_within_m: up to this distance the gain does not fall
channel.free_space_within_m: up to this distance it falls with exponent 2, and beyond with 3.5

max_users_per_subarray: a budget, the most UEs that one subarray may serve
robustness/los_phase_deg: the axis of unknown LoS phases
robustness/hardware_evm: the axis of EVMs
energy/uplink_users: the numbers of UEs in the XL-MIMO uplink
