los_phase_deg: 0.0  # unknown phase error to either side; 180 is no knowledge
ue_evm: 0.0  # error vector magnitudes, as fractions
subarray_evm: 0.0
known_phase_deg: 0.0  # a random phase to either side that the receiver knows; 180 is any phase
