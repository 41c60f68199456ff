"""Moved; this name stays until its last importer has switched."""

from xlmimo.efficiency import spectral_efficiency

__all__ = ["spectral_efficiency"]
