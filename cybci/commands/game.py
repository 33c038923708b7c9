import secrets
import socket
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, TextIO

import typer

from cybci.core.control.scene import Scene
from cybci.core.errors import CybciError, ExitCode, UsageError
from cybci.core.games import DEFAULT_GAME, game_named
from cybci.core.games.builtin import view_of
from cybci.core.games.rules import LIMIT_S
from cybci.core.games.wire import COMMAND_PORT, REPORT_PORTS
from cybci.live.game_server import GameServer, RaceSetup
from cybci.live.interrupts import stop_requests
from cybci.options.common import DirOption
from cybci.options.game import RulesOption, StatusPortOption
from cybci.options.live import DisplayOption, FullscreenOption, MonitorOption, SeedOption
from cybci.views.console import say, warn
from cybci.views.tables import show_table
from cybci.views.window.messages import Picture, WindowSettings
from cybci.workflows.pilot_screens import open_window
from cybci.workflows.recording import Display


def command(
    port: Annotated[int, typer.Option("--port", metavar="PORT", min=1, max=65535, help="For commands.")] = COMMAND_PORT,
    host: Annotated[
        str,
        typer.Option("--host", metavar="ADDRESS", help="The address to listen on; 0.0.0.0 lets other computers play."),
    ] = "127.0.0.1",
    rules: RulesOption = None,
    players: Annotated[
        int, typer.Option("--players", metavar="N", min=0, max=4, help="Players who send commands, from player 1 on.")
    ] = 1,
    bots: Annotated[int, typer.Option("--bots", metavar="N", min=0, max=4, help="Bots, after the players.")] = 0,
    bot_skill: Annotated[
        float, typer.Option("--bot-skill", metavar="X", min=0, max=1, help="0 guesses slowly; 1 is quick and right.")
    ] = 0.7,
    races: Annotated[int, typer.Option("--races", metavar="N", min=1, help="Races, one after another.")] = 1,
    countdown: Annotated[
        float, typer.Option("--countdown", metavar="SECONDS", min=0, max=3600, help="Before each race.")
    ] = 10,
    speed: Annotated[
        float, typer.Option("--speed", metavar="X", min=0.1, max=1000, help="Game seconds in a real one.")
    ] = 1,
    status_port: StatusPortOption = None,
    status_host: Annotated[
        str, typer.Option("--status-host", metavar="ADDRESS", help="Where the game's reports go.")
    ] = "127.0.0.1",
    folder: DirOption = Path(),
    display: DisplayOption = Display.terminal,
    fullscreen: FullscreenOption = False,
    monitor: MonitorOption = 1,
    seed: SeedOption = None,
) -> None:
    """Serve the practice game, with the real games' UDP packets and log.

    The log goes to DIR/log, and its path to stdout. The window shows the race from player 1's seat.

    \b
    Example:
      cybci game --bots 3 --display window
    """
    if not 1 <= players + bots <= 4:
        raise UsageError(f"{players} players and {bots} bots make {players + bots} racers.", "A race has 1 to 4.")
    game = game_named(rules or DEFAULT_GAME)
    report_port = REPORT_PORTS[game.name] if status_port is None else status_port
    with ExitStack() as resources:
        listener = resources.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        try:
            listener.bind((host, port))
            report_to = (socket.gethostbyname(status_host), report_port) if report_port else None
        except (OSError, UnicodeError) as error:
            raise CybciError(
                f"The game cannot use {host}:{port} and {status_host}: {error}.",
                "Close the other game, or choose another --port.",
            ) from None
        setup = RaceSetup(
            game=game,
            players=players,
            bots=bots,
            bot_skill=bot_skill,
            countdown_s=countdown,
            speed=speed,
            report_to=report_to,
        )
        window = None
        if display is Display.window:
            window = resources.enter_context(open_window(WindowSettings(fullscreen, monitor, sound=False)))
        log = resources.enter_context(_new_log(folder))
        stop_reason = resources.enter_context(stop_requests())
        server = GameServer(setup, listener, log)
        say(f"{game.name} listens on udp://{host}:{port}; the race starts in {countdown / speed:g} s.")
        print(log.name, flush=True)

        def show() -> None:
            if window:
                first, *rivals = server.racers
                state = (
                    "waiting"
                    if server.race_time_s <= 0
                    else "over"
                    if first.finished or server.race_time_s >= LIMIT_S
                    else "racing"
                )
                view = view_of(game, first, state, min(server.race_time_s, first.time_s))
                window.draw(Picture(Scene("race", race=view), rivals=tuple(racer.distance_m for racer in rivals)))
                window.requests()  # Opens it again if it has died.

        first_seed = secrets.randbits(31) if seed is None else seed
        for number in range(races):
            _race(server, first_seed + number, show, stop_reason, shown=display is not Display.none)
            show_table(
                [
                    {
                        "player": player,
                        "bot": player > players,
                        "race_time_s": racer.time_s if racer.finished else None,
                        "distance_m": racer.distance_m,
                    }
                    for player, racer in enumerate(server.racers, 1)
                ]
            )
            for stranger in sorted(server.strangers):
                warn(f"Commands came for player {stranger}, and were ignored: that takes --players {stranger}.")
            if stop_reason():
                raise typer.Exit(ExitCode.INTERRUPTED)


def _race(
    server: GameServer, seed: int, show: Callable[[], None], stop_reason: Callable[[], str | None], *, shown: bool
) -> None:
    from cybci.views.live_panel import LivePanel
    from cybci.views.operator import standings

    with closing(LivePanel(lambda: standings(server.racers, server.race_time_s))) if shown else ExitStack():
        server.race(seed, show, stop_reason)


def _new_log(folder: Path) -> TextIO:
    (folder / "log").mkdir(parents=True, exist_ok=True)
    moment = datetime.now()
    while True:
        try:
            return (folder / "log" / f"raceLog_{moment:%Y-%m-%d-%H-%M-%S}.txt").open("x")
        except FileExistsError:
            moment += timedelta(seconds=1)
