"""What BrainRunners and BrainDriver share: a track of sections, each of which asks for one of three actions."""
