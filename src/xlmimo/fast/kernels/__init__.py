"""Numba kernels for many small complex matrices. See `lanes` for the layout."""
