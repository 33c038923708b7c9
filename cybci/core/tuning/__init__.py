"""Predicts races from held-out decoder outputs, and searches for the control settings that win them."""
