los_phase_deg: 180.0
ue_evm: 0.035  # 3GPP's limit for 256-QAM
subarray_evm: 0.01  # our assumption
known_phase_deg: 0.0
