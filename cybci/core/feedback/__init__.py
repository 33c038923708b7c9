"""Calibration with true feedback: a model that learns after each trial, and what its answers prove."""
