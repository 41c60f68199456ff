"""The random-matrix equivalent of the SINR. docs/fixed-point.md derives it."""
