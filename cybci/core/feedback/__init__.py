"""Calibration with feedback: a model that is fitted again after each trial, and its running accuracy."""
