"""The Cortical Peaks Challenge 2026, a BCI competition: its network protocol, and its two games, a runner and Pong."""
