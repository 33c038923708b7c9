"""`cybci game`: serves a practice game over UDP, which a pilot's `cybci race` can play as if it were the real one."""

import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, TextIO

import typer

from cybci.core.control.scene import Scene
from cybci.core.errors import CybciError, ExitCode
from cybci.core.games import DEFAULT_GAME, game_named
from cybci.core.games.game import Game, Practice
from cybci.core.games.view import RaceView, Rival, View
from cybci.files.texts import words_for
from cybci.live.game_server import GameServer
from cybci.live.interrupts import stop_requests
from cybci.live.links.ports import bind_exclusively
from cybci.live.recorder_settings import Display
from cybci.live.stage import open_window
from cybci.options.common import DirOption
from cybci.options.game import StatusPortOption
from cybci.options.live import DisplayOption, FullscreenOption, MonitorOption, SeedOption
from cybci.options.practice import BotSkillOption
from cybci.views.console import say, warn_all
from cybci.views.tables import show_table
from cybci.views.window.client import Window
from cybci.views.window.messages import Picture, WindowSettings


def command(
    port: Annotated[
        int | None,
        typer.Option(
            "--port",
            metavar="PORT",
            min=1,
            max=65535,
            help="The port that takes commands. [default: 5555; cursor: 59075]",
        ),
    ] = None,
    host: Annotated[
        str,
        typer.Option("--host", metavar="ADDRESS", help="The address to listen on; 0.0.0.0 lets other computers play."),
    ] = "127.0.0.1",
    rules: Annotated[
        str | None,
        typer.Option("--rules", "--game", metavar="GAME", help="The game: braindriver, brainrunners or cursor."),
    ] = None,
    axes: Annotated[
        int, typer.Option("--axes", metavar="N", min=1, max=2, help="For cursor: whether it moves on one axis or two.")
    ] = 1,
    players: Annotated[
        int,
        typer.Option(
            "--players",
            metavar="N",
            min=0,
            max=4,
            help="The number of players who send commands, counted from player 1.",
        ),
    ] = 1,
    bots: Annotated[
        int,
        typer.Option(
            "--bots", metavar="N", min=0, max=4, help="The number of bots, which take the places after the players."
        ),
    ] = 0,
    bot_skill: BotSkillOption = 0.7,
    races: Annotated[
        int, typer.Option("--races", metavar="N", min=1, help="The number of races to run, one after another.")
    ] = 1,
    countdown: Annotated[
        float,
        typer.Option(
            "--countdown", metavar="SECONDS", min=0, max=3600, help="The length of the countdown before each race."
        ),
    ] = 10,
    speed: Annotated[
        float,
        typer.Option(
            "--speed", metavar="X", min=0.1, max=1000, help="How many seconds of the game pass in one real second."
        ),
    ] = 1,
    status_port: StatusPortOption = None,
    status_host: Annotated[
        str, typer.Option("--status-host", metavar="ADDRESS", help="The address to which the game sends its reports.")
    ] = "127.0.0.1",
    folder: DirOption = Path(),
    display: DisplayOption = Display.terminal,
    fullscreen: FullscreenOption = False,
    monitor: MonitorOption = 1,
    seed: SeedOption = None,
) -> None:
    """Serve the practice game, with the real games' UDP packets and log.

    The log is written in DIR/log, and its path goes to stdout. The window shows the race as player 1 sees it. The game
    cursor uses the protocol of Cybathlon 2024, and waits for its pilot before it starts.

    \b
    Example:
      cybci game --bots 3 --display window
      cybci game --rules cursor --axes 2 --display window
    """
    game = game_named(rules or DEFAULT_GAME)
    port = port or game.port
    report_port = game.report_port if status_port is None else status_port
    with ExitStack() as resources:
        listener = resources.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        try:
            report_to = (socket.gethostbyname(status_host), report_port) if report_port else None
            practice = Practice(
                players=players, bots=bots, bot_skill=bot_skill, countdown_s=countdown, axes=axes, report_to=report_to
            )
            server = game.server(practice)
            bind_exclusively(listener, (host, port))
        except (OSError, UnicodeError) as error:
            raise CybciError(
                f"The game cannot use {host}:{port} and {status_host}: {error}.",
                "Close the other game, or choose another --port.",
            ) from None
        window = None
        if display is Display.window:
            window_settings = WindowSettings(fullscreen, monitor, sound=False, words=words_for(folder))
            window = resources.enter_context(open_window(window_settings))
        log = resources.enter_context(_create_log(folder, server.log_name))
        stop_reason = resources.enter_context(stop_requests())
        game_server = GameServer(server, listener, log, speed)
        start = _when_race_starts(game, countdown / speed)
        say(f"{game.name} listens on udp://{host}:{port}; the race starts {start}.")
        print(log.name, flush=True)
        first_seed = secrets.randbits(31) if seed is None else seed
        for number in range(races):
            with _race_screens(window, in_terminal=display is not Display.none) as show:
                rows, warnings = game_server.race(first_seed + number, show, stop_reason)
            show_table(rows)
            warn_all(warnings)
            if stop_reason():
                raise typer.Exit(ExitCode.INTERRUPTED)


def _when_race_starts(game: Game, countdown_s: float) -> str:
    """Returns a phrase such as "in 10 s" that tells the operator when the race starts.

    A game with continuous control, such as the cursor, counts down only once the pilot's run has begun.
    """
    if game.continuous:
        return f"{countdown_s:g} s after the pilot's run"
    return f"in {countdown_s:g} s"


@contextmanager
def _race_screens(window: Window | None, *, in_terminal: bool) -> Iterator[Callable[[list[View]], None]]:
    """Yields a function that shows the race in the display window and the terminal, given each player's view of it."""
    from cybci.views.live_panel import LivePanel
    from cybci.views.operator import standings

    latest_views: list[View] = []

    def show(views: list[View]) -> None:
        latest_views[:] = views
        if window:
            window.draw(Picture(Scene("race", game=_first_players_view(views))))
            window.requests()  # This opens the window again if its process has ended.

    with ExitStack() as resources:
        if in_terminal:
            resources.enter_context(closing(LivePanel(lambda: standings(latest_views.copy()))))
        yield show


def _first_players_view(views: list[View]) -> View:
    """Returns the state of the game as player 1 sees it. In a race on a track, the other players appear as rivals."""
    first, *others = views
    if not isinstance(first, RaceView):
        return first
    rivals = tuple(Rival(view.distance_m or 0) for view in others if isinstance(view, RaceView))
    return first._replace(rivals=rivals)


def _create_log(folder: Path, name: str) -> TextIO:
    """Opens a new log file in `folder`/log, with the time in its name.

    If that name is taken, a later second is used.
    """
    (folder / "log").mkdir(parents=True, exist_ok=True)
    moment = datetime.now()
    while True:
        try:
            return (folder / "log" / f"{name}_{moment:%Y-%m-%d-%H-%M-%S}.txt").open("x", encoding="utf-8")
        except FileExistsError:
            moment += timedelta(seconds=1)
