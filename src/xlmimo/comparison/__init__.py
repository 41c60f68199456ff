"""Ranks methods on the same drops. `api.compare` and `experiment=compare` are its two doors.

keywords (settings) -> trial (a drop's rows) -> ranking -> board (captions, notes, tables, latex, figures)
"""
