"""`session`: chooses the steps of a day, and runs each as the command that an operator could type."""
