"""Turns posteriors into commands and actions, and schedules what the pilot is asked to do in a live run."""
