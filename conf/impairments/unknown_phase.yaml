los_phase_deg: 180.0
ue_evm: 0.0
subarray_evm: 0.0
known_phase_deg: 0.0
