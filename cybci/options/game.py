"""The options that choose a game, for `race` and for calibration inside one."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import UsageError, listing
from cybci.core.games import GAMES
from cybci.core.games.game import Game, GameLink, Player
from cybci.core.games.keys import EXAMPLE, Keys, parse_keys
from cybci.core.games.track.rules import LIMIT_S
from cybci.live.links.keys import KeysLink
from cybci.live.links.udp import UdpLink, parse_address
from cybci.live.recorder import Recorder
from cybci.live.sources.scripted import ScriptedSource
from cybci.only_checking import Check, check_in_force
from cybci.options.defaults import origin_of
from cybci.pilot.overrides import ControlOverrides

_OWN_NAME = f"cybci-{secrets.token_hex(3)}"
"""Two clients with one name would drive one player."""
_ON_UDP = [name for name in GAMES if name != Keys.name]

PlayerOption = Annotated[
    int, typer.Option("--player", metavar="N", min=1, max=4, help="The pilot's number in the game.")
]
RulesOption = Annotated[
    str | None, typer.Option("--rules", metavar="GAME", help=f"The game on UDP: {listing(_ON_UDP)}.")
]
StatusPortOption = Annotated[
    int | None,
    typer.Option(
        "--status-port",
        metavar="PORT",
        min=0,
        max=65535,
        help="For the game's reports; 0 for none. [default: 8053; BrainRunners: 6666]",
    ),
]


@dataclass(frozen=True)
class GameOptions:
    game: Annotated[
        str | None,
        typer.Option(
            "--game",
            metavar="GAME",
            help="braindriver, brainrunners or cursor, built in; udp://HOST:PORT; or keys, in a race.",
        ),
    ] = None
    player: PlayerOption = 1
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="TEXT", help="peaks: the pilot's name on its screen. [default: a new one]"),
    ] = None
    rules: RulesOption = None
    status_port: StatusPortOption = None
    game_log: Annotated[
        Path | None,
        typer.Option("--game-log", metavar="PATH", help="Follow this log, or the newest in this folder, for sections."),
    ] = None

    @property
    def url(self) -> str | None:
        return self.game if self.game and ":" in self.game else None

    def name_or(self, default: str) -> str:
        return (None if self.url else self.game) or self.rules or default

    def check(self, game: Game, inputs: frozenset[str] = frozenset()) -> None:
        """Refuses what cannot be played, before the amplifier is opened."""
        if self.url:
            game.client(self._player())
            parse_address(self.url, game.port)
        elif not isinstance(game, Keys):
            game.built_in(0, inputs)
        elif check_in_force() is Check.OPTIONS_AND_DESKTOP:
            KeysLink({}).close()
        if missing := [name for name in game.directions if name not in inputs]:
            raise UsageError(
                f"{game.name} needs {listing(game.directions)}, but no task sends {listing(missing)}.",
                f"Map them with --actions. One task can take them in turn: --actions TASK={'/'.join(game.directions)}",
            )

    def _player(self, *, may_spectate: bool = False) -> Player:
        return Player(self.player, _OWN_NAME if self.name is None else self.name, may_spectate)

    def connect(
        self,
        recorder: Recorder,
        game: Game,
        built_in: Callable[[int], GameLink],
        *,
        check_only: bool = False,
        may_spectate: bool = False,
    ) -> Callable[[int], GameLink]:
        """Runs the pre-flight check, and gives the link for a run's seed."""
        if self.url is None:
            recorder.preflight(2 * LIMIT_S, show_all=check_only)
            return built_in
        player = self._player(may_spectate=may_spectate)
        link = UdpLink(game, self.url, player, status_port=self.status_port, log=self.game_log)
        recorder.resources.enter_context(closing(link))
        recorder.preflight(2 * LIMIT_S, link.checks(probe=check_only), show_all=check_only)
        return lambda seed: link.for_new_run()

    def longest_run_s(self, recorder: Recorder) -> float | None:
        """An unpaced simulation would fill the disk while it waited for a game that runs by the clock."""
        is_endless = isinstance(recorder.source, ScriptedSource) and not recorder.source.paced
        return LIMIT_S if self.url and is_endless else None


@dataclass(frozen=True)
class RaceGameOptions(GameOptions):
    """A race can also tap keys."""

    keys: Annotated[
        str | None,
        typer.Option("--keys", metavar="MAP", help=f"For --game keys: the key that each task taps, as {EXAMPLE}."),
    ] = None

    def _tapped(self, classes: Sequence[str]) -> dict[str, str]:
        if self.keys is None:
            raise UsageError("--game keys needs to know which keys to tap.", f"Add --keys {EXAMPLE}")
        return parse_keys(self.keys, classes)

    def with_keys(self, overrides: ControlOverrides, game: Game, classes: Sequence[str]) -> ControlOverrides:
        """A task with no key sends no command. A standing setting for another kind of game is passed over."""
        if not isinstance(game, Keys):
            if self.keys is not None and not origin_of("keys"):
                raise UsageError(f"{game.name} takes no --keys.", "Give --game keys, or leave them out.")
            return overrides
        if overrides.actions is not None and not origin_of("actions"):
            raise UsageError("--game keys takes no --actions.", f"Say what each task does with --keys {EXAMPLE}")
        actions = dict(zip(self._tapped(classes), game.actions, strict=False))
        return replace(overrides, actions=",".join(actions.get(name, "none") for name in classes))

    def connect(
        self,
        recorder: Recorder,
        game: Game,
        built_in: Callable[[int], GameLink],
        *,
        check_only: bool = False,
        may_spectate: bool = False,
    ) -> Callable[[int], GameLink]:
        if not isinstance(game, Keys):
            return super().connect(recorder, game, built_in, check_only=check_only, may_spectate=may_spectate)
        tapped = recorder.details["keys"] = self._tapped(recorder.classes)
        link = recorder.tapping = KeysLink(dict(zip(game.actions, tapped.values(), strict=False)))
        recorder.resources.enter_context(closing(link))
        recorder.preflight(2 * LIMIT_S, link.checks(), show_all=check_only)
        return lambda seed: link
