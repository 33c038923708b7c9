"""A pilot's progress in the track games: their games so far, their level, and what they are told of both."""
