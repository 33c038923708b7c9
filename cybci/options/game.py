"""The options that choose a game, for `race` and for calibration inside one."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.control.racing import GameLink
from cybci.core.games import game_named
from cybci.core.games.builtin import BuiltInGame
from cybci.core.games.rules import LIMIT_S, Game
from cybci.live.links.udp import UdpLink, parse_address
from cybci.workflows.recording import Session

PlayerOption = Annotated[
    int, typer.Option("--player", metavar="N", min=1, max=4, help="The pilot's number in the game.")
]
RulesOption = Annotated[
    str | None, typer.Option("--rules", metavar="GAME", help="The game on UDP: braindriver or brainrunners.")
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
        typer.Option("--game", metavar="GAME", help="braindriver or brainrunners, built in; or udp://HOST:PORT."),
    ] = None
    player: PlayerOption = 1
    rules: RulesOption = None
    status_port: StatusPortOption = None
    game_log: Annotated[
        Path | None,
        typer.Option("--game-log", metavar="PATH", help="Follow this log, or the newest in this folder, for sections."),
    ] = None

    @property
    def url(self) -> str | None:
        return self.game if self.game and ":" in self.game else None

    def chosen(self, default: str) -> Game:
        if self.url:
            parse_address(self.url)
        return game_named((None if self.url else self.game) or self.rules or default)

    def connect(
        self, session: Session, game: Game, *, check_only: bool = False, limit_s: float = LIMIT_S
    ) -> Callable[[int], GameLink]:
        """Runs the pre-flight check, and gives the link for a run's seed."""
        session.game = game.name
        expected_s = min(limit_s, 2 * LIMIT_S)
        if self.url is None:
            session.preflight(expected_s, show_all=check_only)
            return lambda seed: BuiltInGame(game, game.track(seed), limit_s=limit_s)
        link = UdpLink(game, self.url, self.player, status_port=self.status_port, log=self.game_log)
        session.resources.enter_context(closing(link))
        session.preflight(expected_s, link.checks(probe=check_only), show_all=check_only)
        return lambda seed: link.for_new_run()

    def longest_run_s(self, session: Session) -> float | None:
        """An unpaced simulation would fill the disk while it waited for a game that runs by the clock."""
        return (
            LIMIT_S if self.url and not session.source.paced and session.source.description.startswith("sim") else None
        )
