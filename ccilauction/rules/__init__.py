"""The rulebook as pure functions: no Django, no clock, no I/O and no float.

Money is in paise throughout: `int` where it is typed or posted, `Fraction` where it is still exact.
"""
