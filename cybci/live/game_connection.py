"""Connects a run to its game: a built-in one, a real one over UDP, or a program to which cybci sends key presses."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from cybci.core.games.game import Game, GameLink, Player
from cybci.core.games.keys import Keys
from cybci.core.games.track.rules import LIMIT_S
from cybci.live.links.keys import KeysLink
from cybci.live.links.udp import UdpLink, parse_address
from cybci.live.recorder import Recorder
from cybci.live.sources.scripted import ScriptedSource
from cybci.only_checking import CheckScope, check_in_force

LinkForSeed = Callable[[int], GameLink]
"""A function that returns the link to the game for one run, given that run's random seed."""

_EXPECTED_RUN_S = 2 * LIMIT_S
"""The length of run, in seconds, for which the pre-flight check wants room on the disk."""


@dataclass(frozen=True, kw_only=True)
class GameConnection:
    """The game that a cybci command plays, and how to reach it. Nothing is opened until `connect` is called."""

    game: Game
    player: Player
    url: str | None
    """The UDP address of a real (external) game, or None for a game that is built in or played by key presses."""
    status_port: int | None
    """The UDP port on which a real game reports its state: 0 for none, or None for the game's usual one."""
    log: Path | None
    """The real (external) game's log file or folder of logs, if the race's track sections are to be read from there."""
    keys: Mapping[str, str] | None = None
    """The keyboard key that is pressed for each mental task, or None unless the game is played by key presses."""

    def check_playable(self) -> None:
        """Raises an error if the game cannot be reached, or cannot be played with what the pilot's tasks send.

        The error thus comes before an amplifier is opened in vain.
        """
        game, inputs = self.game, self.player.inputs
        # Each of these is made only for the errors that making it raises.
        if self.url:
            game.client(self.player._replace(may_spectate=False))
            parse_address(self.url, game.port)
        elif not isinstance(game, Keys):
            game.built_in(0, inputs)
        elif check_in_force() is CheckScope.OPTIONS_AND_DESKTOP:
            KeysLink(self.keys or {}).close()
        game.check_inputs(inputs)

    def connect(self, recorder: Recorder, built_in: LinkForSeed, *, check_only: bool = False) -> LinkForSeed:
        """Connects to the game, checks the set-up before recording, and returns a function that gives a run its game.

        All runs share one connection to a game in another program, which closes with the recorder. For a built-in game,
        the function is `built_in`. `check_only` says that no run will follow, so the slower checks are made too, and
        every result is shown.
        """
        if self.keys is not None:
            return self._connect_by_keys(recorder, self.keys, check_only=check_only)
        if self.url is not None:
            return self._connect_by_udp(recorder, self.url, check_only=check_only)
        recorder.preflight(_EXPECTED_RUN_S, show_all=check_only)
        return built_in

    def longest_run_s(self, recorder: Recorder) -> float | None:
        """Returns the seconds after which a run must end, or None if the run may go on until the game ends.

        A simulated pilot that runs faster than real time would fill the disk while it waited for a real game, which
        runs by the clock.
        """
        is_endless = isinstance(recorder.source, ScriptedSource) and not recorder.source.paced
        return LIMIT_S if self.url and is_endless else None

    def _connect_by_keys(self, recorder: Recorder, keys: Mapping[str, str], *, check_only: bool) -> LinkForSeed:
        recorder.details["keys"] = dict(keys)
        link = KeysLink(dict(zip(self.game.actions, keys.values(), strict=False)))
        recorder.keys_link = recorder.resources.enter_context(closing(link))
        recorder.preflight(_EXPECTED_RUN_S, link.checks(), show_all=check_only)
        return lambda seed: link

    def _connect_by_udp(self, recorder: Recorder, url: str, *, check_only: bool) -> LinkForSeed:
        link = UdpLink(self.game, url, self.player, status_port=self.status_port, log=self.log)
        recorder.resources.enter_context(closing(link))
        recorder.preflight(_EXPECTED_RUN_S, link.checks(probe=check_only), show_all=check_only)
        return lambda seed: link.for_new_run()
