"""The command-line options that several commands share, and the settings from which their defaults come."""
