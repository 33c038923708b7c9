"""This package holds the code that only version 1 decoders need.

Nothing trains these models any more. They stay so that stored decoders open and their runs pass `replay --verify`,
so what they compute must never change.
"""
