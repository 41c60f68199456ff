"""The paper's equations and algorithms as slow, plain loops: what the fast code is held to.

Everything is in physical units, one UE and one realization at a time, and names the LaTeX label of its
equation. docs/model.md lists the readings. Only `draws` calls the library's numerical code.
"""
