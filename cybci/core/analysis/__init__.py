"""Metrics, learning distances, statistics and the recalibration rule."""
