"""Calibration with feedback: a model that is fitted again after each trial, and the running score of its answers."""
