"""The options that choose a game, for `race` and for a calibration inside a game."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import UsageError, listing
from cybci.core.games import GAMES
from cybci.core.games.game import Game, Player
from cybci.core.games.keys import KEYS_EXAMPLE, Keys, parse_keys
from cybci.core.games.peaks.sequence import PeaksSequence
from cybci.live.game_connection import GameConnection
from cybci.options.defaults import origin_of

_DEFAULT_PLAYER_NAME = f"cybci-{secrets.token_hex(3)}"
"""The pilot's name in a network game if `--name` is not given.

It is random, since two clients with the same name would drive the same player.
"""
_UDP_GAMES = [name for name in GAMES if name != Keys.name]

PlayerOption = Annotated[
    int, typer.Option("--player", metavar="N", min=1, max=4, help="The pilot's number in the game.")
]
RulesOption = Annotated[
    str | None,
    typer.Option(
        "--rules",
        metavar="GAME",
        help=f"The game on UDP: {listing(_UDP_GAMES)}. A race also takes {PeaksSequence.name}.",
    ),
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
    """The options that say which game is played, and how cybci connects to it."""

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
        """The game's address if `--game` gives one, as in `udp://HOST:PORT`, or else None."""
        return self.game if self.game and ":" in self.game else None

    def name_or(self, default: str) -> str:
        """Returns the game's name, from `--game`.

        If `--game` is missing or is a network address, the name comes from `--rules`, or failing that is `default`.
        """
        if self.game and not self.url:
            return self.game
        return self.rules or default

    def connection(
        self, game: Game, *, may_spectate: bool = False, inputs: frozenset[str] = frozenset()
    ) -> GameConnection:
        """Returns the settings for connecting to this game, such as its address and the pilot's player number.

        With `may_spectate`, cybci may read the game's state as a spectator, to label the run's EEG. `inputs` are the
        directions and buttons that the pilot's tasks can send.
        """
        name = _DEFAULT_PLAYER_NAME if self.name is None else self.name
        return GameConnection(
            game=game,
            player=Player(self.player, name, may_spectate, inputs),
            url=self.url,
            status_port=self.status_port,
            log=self.game_log,
        )


@dataclass(frozen=True)
class RaceGameOptions(GameOptions):
    """The options that choose the game of a race, which may also be any program that is played by tapping keys."""

    keys: Annotated[
        str | None,
        typer.Option("--keys", metavar="MAP", help=f"For --game keys: the key that each task taps, as {KEYS_EXAMPLE}."),
    ] = None
    ski_actions: Annotated[
        str | None,
        typer.Option(
            "--ski-actions",
            metavar="MAP",
            help=f"For {PeaksSequence.name}: what each task sends in Ski. --actions is then for the runner games.",
        ),
    ] = None

    def sequence(self) -> PeaksSequence | None:
        """Returns a new passage through Cortical Peaks' sequence of games if the options name that, and else None."""
        if self.name_or("").lower() == PeaksSequence.name:
            return PeaksSequence()
        if self.ski_actions is not None and not origin_of("ski-actions"):
            raise UsageError(f"--ski-actions is only for --rules {PeaksSequence.name}.", "Give --actions instead.")
        return None

    def tapped_keys(self, game: Game, classes: Sequence[str], *, has_actions: bool) -> dict[str, str] | None:
        """Returns the key that each mental task taps, or None if the game is not played by keys.

        `--keys` and `--actions` are refused where the game has no use for them, unless they come from cybci.toml or an
        environment variable.
        """
        if not isinstance(game, Keys):
            if self.keys is not None and not origin_of("keys"):
                raise UsageError(f"{game.name} takes no --keys.", "Give --game keys, or leave them out.")
            return None
        if has_actions and not origin_of("actions"):
            raise UsageError("--game keys takes no --actions.", f"Say what each task does with --keys {KEYS_EXAMPLE}")
        if self.keys is None:
            raise UsageError("--game keys needs to know which keys to tap.", f"Add --keys {KEYS_EXAMPLE}")
        return parse_keys(self.keys, classes)
