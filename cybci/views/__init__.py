"""Terminal output, the pilot's window, figures and the report."""
