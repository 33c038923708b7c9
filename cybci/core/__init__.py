"""The computation of cybci. No module in this package reads a file, a socket or the clock, or prints."""
