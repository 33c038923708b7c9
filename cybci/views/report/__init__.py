"""The pilot's history as one HTML file."""
