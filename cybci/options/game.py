"""The options that choose a game, for `race` and for calibration inside one."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import listing
from cybci.core.games import GAMES
from cybci.core.games.game import Game, GameLink, Player
from cybci.core.games.track.rules import LIMIT_S
from cybci.live.links.udp import UdpLink, parse_address
from cybci.workflows.recording import Session

PlayerOption = Annotated[
    int, typer.Option("--player", metavar="N", min=1, max=4, help="The pilot's number in the game.")
]
RulesOption = Annotated[str | None, typer.Option("--rules", metavar="GAME", help=f"The game on UDP: {listing(GAMES)}.")]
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
            "--game", metavar="GAME", help="braindriver, brainrunners or cursor, built in; or udp://HOST:PORT."
        ),
    ] = None
    player: PlayerOption = 1
    name: Annotated[str, typer.Option("--name", metavar="TEXT", help="peaks: the pilot's name on its screen.")] = (
        Player().name
    )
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
            parse_address(self.url, game.port)
            game.client(Player(self.player, self.name))
        else:
            game.built_in(0, inputs)

    def connect(
        self, session: Session, game: Game, built_in: Callable[[int], GameLink], *, check_only: bool = False
    ) -> Callable[[int], GameLink]:
        """Runs the pre-flight check, and gives the link for a run's seed."""
        if self.url is None:
            session.preflight(2 * LIMIT_S, show_all=check_only)
            return built_in
        link = UdpLink(game, self.url, Player(self.player, self.name), status_port=self.status_port, log=self.game_log)
        session.resources.enter_context(closing(link))
        session.preflight(2 * LIMIT_S, link.checks(probe=check_only), show_all=check_only)
        return lambda seed: link.for_new_run()

    def longest_run_s(self, session: Session) -> float | None:
        """An unpaced simulation would fill the disk while it waited for a game that runs by the clock."""
        return (
            LIMIT_S if self.url and not session.source.paced and session.source.description.startswith("sim") else None
        )
