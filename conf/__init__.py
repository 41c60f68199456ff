"""Hydra configuration, shipped as `xlmimo.conf`."""
