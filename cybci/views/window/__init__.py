"""The pilot's window. It is drawn by a process of its own, so that drawing can never stall a run."""
