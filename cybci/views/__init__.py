"""Whatever a person looks at."""
