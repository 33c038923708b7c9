"""Reads a pilot's folder: which runs count, which decoder is current, whether there is skill, and what to advise."""
