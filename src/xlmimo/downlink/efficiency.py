"""Moved; this name stays until its last importer has switched."""

from xlmimo.efficiency import downlink_spectral_efficiency

__all__ = ["downlink_spectral_efficiency"]
