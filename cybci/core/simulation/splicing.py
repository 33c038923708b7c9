"""A spliced pilot: a real person's EEG, played piece by piece so that it follows the screen.

1. A new task starts at one of that task's real cues, drawn at random, so it has the person's own reaction time.
2. Rest starts at the end of a real trial of the task just done, so it has the real rebound.
3. A piece that runs out goes on in another of its kind, from after that one's onset.
4. Pieces are joined by an equal-power crossfade.

Such a pilot cannot learn or try harder, and its rest comes from pauses, which are easier to decode than long rest.
"""

import random

import numpy as np

from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.simulation.mind import Mind
from cybci.core.simulation.pieces import ONSET_S, Piece, Pieces
from cybci.core.tasks import is_rest, tasks_in
from cybci.core.types import Array

CROSSFADE_S = 0.125


class SplicedPilot:
    """A pilot who answers each scene on the screen with pieces of a real person's recorded EEG.

    `pieces` must have passed `Pieces.check` for the tasks that the screen will ask for.
    """

    def __init__(self, pieces: Pieces, task_mapping: TaskMapping, seed: int) -> None:
        self._pieces = pieces
        self._mind = Mind(task_mapping, reaction_s=0.0)  # The recorded trials include the reaction time.
        self._random = random.Random(seed)
        self._onset = round(ONSET_S * pieces.rate)
        self._fade = round(CROSSFADE_S * pieces.rate)
        self._position = 0
        self._asked: str | None = None
        self._piece = self._random.choice(pieces.steady(None))
        self._ahead = pieces.samples(self._piece)[:, self._onset :]
        """The samples still to be played of the present recorded trial or pause.

        There are always enough to fade out.
        """

    def see(self, scene: Scene) -> None:
        """Shows the spliced pilot (a player of recorded trials) a scene, at the time of the latest EEG sample."""
        self._mind.see(self._position / self._pieces.rate, scene)

    def samples(self, count: int) -> Array:
        """Returns the next (n_channels, count) samples of recorded EEG, spliced to match the task on the screen."""
        asked = self._mind.task(self._position / self._pieces.rate)
        if asked and is_rest(asked):
            asked = None
        if asked != self._asked:
            self._asked = asked
            self._fade_into(self._first_piece(asked), skipped=0)
        self._position += count
        parts = []
        while count:
            if self._ahead.shape[1] == self._fade:
                self._fade_into(self._next_piece(), skipped=self._onset)
            taken = min(count, self._ahead.shape[1] - self._fade)
            parts.append(self._ahead[:, :taken])
            self._ahead = self._ahead[:, taken:]
            count -= taken
        return np.hstack(parts)

    def _first_piece(self, asked: str | None) -> Piece:
        """Returns a random recorded trial of the `asked` task, or a recorded pause if `asked` is None.

        The pause is one that followed the task now being played, or any pause if none did.
        """
        if asked:
            return self._random.choice(self._pieces.of(self._random.choice(tasks_in(asked))))
        rests = self._pieces.of(None)
        after_this_task = [piece for piece in rests if piece.previous_task == self._piece.task]
        return self._random.choice(after_this_task or rests)

    def _next_piece(self) -> Piece:
        """Returns another recorded trial of the same task, or another pause, to follow the one that has run out."""
        return self._random.choice([piece for piece in self._pieces.steady(self._piece.task) if piece != self._piece])

    def _fade_into(self, piece: Piece, skipped: int) -> None:
        """Crossfades into a piece of recorded EEG, leaving out its first `skipped` samples.

        The old piece's gain is cos θ and the new one's sin θ, as θ goes from 0 to 90°, which keeps the power even.
        """
        incoming = self._pieces.samples(piece)[:, skipped:]
        angles = (np.arange(self._fade) + 0.5) / self._fade * np.pi / 2
        joined = self._ahead[:, : self._fade] * np.cos(angles) + incoming[:, : self._fade] * np.sin(angles)
        self._piece = piece
        self._ahead = np.hstack((joined, incoming[:, self._fade :]))
