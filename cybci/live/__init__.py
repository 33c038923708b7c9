"""Sources, game links and the one loop that every live command runs."""
