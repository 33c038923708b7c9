"""Records the four games of Cortical Peaks' sequence as one run each, on one connection to the game.

The operator names the game that is on with a key, or a script does with a line on stdin. That ends the present run and
starts the next, whose header names the game.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from cybci.core.control.racing import Race
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.games.game import GameLink
from cybci.core.games.peaks.sequence import SEQUENCE, PeaksSequence
from cybci.core.recording import Event, Frame
from cybci.live.game_connection import LinkForSeed
from cybci.live.recorder import PlannedRun, Recorder
from cybci.views.console import say, warn

_NUMBERS = {str(number): number for number in SEQUENCE}
_END = "end"
"""The line with which a script ends the sequence."""


def _read_script(lines: deque[str]) -> None:
    """Appends each line that a script writes to stdin to `lines`, until stdin closes. A terminal is left alone."""
    with suppress(OSError, ValueError):
        if not sys.stdin or os.isatty(sys.stdin.fileno()):
            return
        # A thread that waits in a buffered file would keep Python from ending cleanly.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as script:
            for raw in script:
                line = raw.decode(errors="replace").strip()
                if line in (*_NUMBERS, _END):
                    lines.append(line)
                elif line:
                    warn(f"The line {line!r} on stdin names no game, and is ignored. Write 1 to 4, or {_END}.")


class _SequenceRace(Race):
    """The run of one game of the sequence, which ends when the operator or a script names another game."""

    def __init__(
        self, sequence: PeaksSequence, script: deque[str], link: GameLink, decoder: Decoder, *, shows_evidence: bool
    ) -> None:
        name, game = SEQUENCE[sequence.number]
        task_mapping = TaskMapping.of(game, decoder.classes, decoder.control)
        super().__init__(game, link, task_mapping, decoder.control if shows_evidence else None)
        self._sequence = sequence
        self._script = script
        self.number = sequence.number
        self.is_last = False
        """Whether a script has ended the sequence during this run."""
        self.pauses_for = ("operator",) if game.continuous else ()
        self.key_hint = f"game {self.number} ({name}) is on; 1 to 4 name the next"

    def heed(self, request: str) -> None:
        if request in _NUMBERS:
            self._sequence.announce(_NUMBERS[request])
            if self._sequence.number != self.number:
                self.outcome = "finished"

    def step(self, t: float, frame: Frame | None) -> list[Event]:
        if self._script and not self.outcome:
            line = self._script.popleft()
            self.heed(line)
            if line == _END:
                self.is_last = True
                self.outcome = "finished"
        return super().step(t, frame)


class SequencePlan:
    """The runs of one passage through the sequence, each of which is planned when the one before it has ended."""

    def __init__(
        self, sequence: PeaksSequence, controls: Mapping[str, ControlSettings], *, shows_evidence: bool
    ) -> None:
        """Prepares the plan. `controls` are the decoder's control settings in each kind of game, by the game's name."""
        self._sequence = sequence
        self._controls = controls
        self._shows_evidence = shows_evidence
        self._script: deque[str] = deque()
        self.races: list[_SequenceRace] = []

    def runs(self, recorder: Recorder, link_for: LinkForSeed, seconds: float | None) -> Iterator[PlannedRun]:
        """Yields a run for each game in turn, with the recorder set to that game. No run lasts over `seconds`.

        A run whose time is up is followed by the next game's, until the last.
        """
        sequence, decoder = self._sequence, recorder.decoder
        assert decoder
        threading.Thread(target=_read_script, args=(self._script,), daemon=True).start()
        while True:
            name, game = SEQUENCE[sequence.number]
            recorder.game = game.name
            recorder.decoder = replace(decoder, control=self._controls[game.name])
            recorder.details["sequence_game"] = name
            say(f"Game {sequence.number} of {len(SEQUENCE)}: {name}.")
            yield PlannedRun(partial(self._new_race, link_for, recorder.decoder), seconds)
            race = self.races[-1]
            is_time_up = race.outcome is None
            if race.is_last or (is_time_up and race.number == len(SEQUENCE)):
                return
            if is_time_up:
                sequence.announce(race.number + 1)

    def _new_race(self, link_for: LinkForSeed, decoder: Decoder, seed: int) -> Race:
        link = link_for(seed)
        self.races.append(
            _SequenceRace(self._sequence, self._script, link, decoder, shows_evidence=self._shows_evidence)
        )
        return self.races[-1]
