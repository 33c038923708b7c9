"""Trains a decoder on labelled runs, and scores it on data that it did not learn from."""
