"""Integrators, paradigms, the frame pipeline and the cue schedule."""
