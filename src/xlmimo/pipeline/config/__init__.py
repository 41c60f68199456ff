"""Moved to xlmimo.config."""
