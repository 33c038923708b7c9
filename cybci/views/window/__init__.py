"""The pilot's window. A separate process draws it, so that drawing can never stall a run."""
