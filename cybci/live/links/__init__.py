"""The links that carry a run's commands to another program: a game over UDP, or any program through key presses."""
