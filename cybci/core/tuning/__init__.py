"""Fits the control settings (evidence integrator, thresholds and paradigm) to a decoder's held-out outputs.

The module `quickest` does so by rule, and `fastest` by a search over simulated races.
"""
