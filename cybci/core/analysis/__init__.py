"""Offline analysis of runs: scores, learning metrics, statistics, artifact checks and the recalibration rule."""
