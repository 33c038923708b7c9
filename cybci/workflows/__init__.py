"""What each step does with a pilot's folder. The commands and the Python API both call these."""
