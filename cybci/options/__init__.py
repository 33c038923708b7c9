"""The options that several commands share, and where their defaults come from."""
