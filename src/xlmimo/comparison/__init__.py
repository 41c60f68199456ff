"""Ranks methods on the same drops. `api.compare` and `experiment=compare` are its two doors.

settings -> problems -> trial (a drop's rows) -> ranking -> board (captions, tables, latex, figures)
"""
