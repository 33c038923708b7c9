"""The code that runs against the wall clock: amplifiers, links to games, and the loop that records a run."""
