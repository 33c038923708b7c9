"""Everything that runs against the wall clock: amplifiers, games and the recording loop."""
