"""The code that BrainRunners and BrainDriver share.

In both, a racer crosses a track of sections, each of which asks for one of three actions or for none.
"""
