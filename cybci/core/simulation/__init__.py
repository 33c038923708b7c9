"""Stand-ins for a BCI pilot, whose EEG follows the cues on the screen.

A simulated pilot has synthetic EEG. A spliced pilot plays pieces of a real person's recorded trials.
"""
