"""`session`: reads the folder into facts, chooses the next step from them, and runs it."""
