"""Moved; this name stays until its last importer has switched."""

from xlmimo.link.estimation import Estimates

batches = Estimates.batches
