"""Channel statistics: geometry, propagation and scattering give a `Network`."""
