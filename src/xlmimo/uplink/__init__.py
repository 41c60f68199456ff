"""From a network and an allocation to SINR and spectral efficiency."""
