"""Fits the control settings to a pilot's held-out outputs, for the quickest commands or for the fastest race."""
