"""Numba kernels for many small complex matrices. See `lanes` for the layout.

Numba's cache notices a change only in the file of the function that it compiled. After editing one of
these files, delete this folder's `__pycache__`.
"""
