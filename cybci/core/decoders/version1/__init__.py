"""The code that only version 1 decoders need.

`train` does not fit these models. They exist so that stored decoders open and their runs pass `replay --verify`, so
what they compute must never change.
"""
