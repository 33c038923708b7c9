"""Links to a game on the network."""
