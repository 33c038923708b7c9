"""The Cortical Peaks Challenge 2026, a BCI competition: its network protocol, its games, and their sequence.

Its server exists in two known versions, that of June 2026 and a later one, and cybci plays against both.
"""
