"""Reads a pilot's folder: which runs to use, which decoder is current, whether it beats chance, and what to advise."""
