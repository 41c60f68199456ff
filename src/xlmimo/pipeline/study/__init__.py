"""Moved to xlmimo.study."""
