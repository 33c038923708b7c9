"""Runs, journals, decoders and foreign formats on disk."""
