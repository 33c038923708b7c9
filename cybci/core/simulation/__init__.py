"""Pilots that follow the screen without a person: simulated ones with synthetic EEG, and spliced ones with real EEG."""
