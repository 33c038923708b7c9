"""The Cortical Peaks Challenge 2026: its protocol, and its two kinds of game."""
