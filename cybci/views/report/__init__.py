"""The HTML reports: one on a pilot's whole history, and one that explains a single race."""
