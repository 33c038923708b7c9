"""Fits the control settings to a pilot's held-out outputs. `quickest` does so by rule, and `fastest` by search."""
