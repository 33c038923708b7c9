"""BrainDriver's race log: its lines, read and written, and the races in a whole file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.core.games import TRACK_GAMES
from cybci.core.games.game import LogEntry
from cybci.core.games.track.builtin import finish_event
from cybci.core.games.track.reports import LEAST_IDLE_S
from cybci.core.games.track.server import name_in_log
from cybci.core.games.view import IDLE, TRACK_M
from cybci.core.limits import MAX_DURATION_S
from cybci.core.recording import Event, EventName, Finish
from cybci.files.text import read_text

_ACTIONS = {name_in_log(action).lower(): action for game in TRACK_GAMES.values() for action in game.actions}
_NUMBER = r"\d{1,9}(?:[.,]\d+)?"
_LINE = re.compile(rf'\s*"?\s*({_NUMBER})\s*:\s*(.*?)["\s]*', re.DOTALL)
_PLAYER_LINE = re.compile(rf"p([1-4])_(expectedinput|input|finish)\s+({_NUMBER}|[a-z]+)(?:\s.*|[;,]*)")
_RACE_LINES = {
    "start race": "start",
    "pause race": "pause",
    "puase race": "pause",
    "resume": "resume",
    "stop logging": "stop",
}
_LONGEST_LINE = 1000


def log_line(time_s: float, message: str) -> str:
    return f"{time_s:12.6f}:{message}\n"


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def parse_line(line: str) -> LogEntry | None:
    """None for the many lines that mean nothing here."""
    if len(line) > _LONGEST_LINE or not (parts := _LINE.fullmatch(line)):
        return None
    time_s = _number(parts[1])
    message = parts[2].lower()
    if kind := next((kind for prefix, kind in _RACE_LINES.items() if message.startswith(prefix)), None):
        return LogEntry(time_s, kind)
    if not (said := _PLAYER_LINE.fullmatch(message)):
        return None
    player = int(said[1])
    word = said[3]
    if said[2] == "finish":
        return LogEntry(time_s, "finish", player, race_time_s=_number(word)) if word[0].isdigit() else None
    if said[2] == "expectedinput" and (word in _ACTIONS or word == "none"):
        return LogEntry(time_s, "expected", player, _ACTIONS.get(word))
    return LogEntry(time_s, "input", player, _ACTIONS[word]) if said[2] == "input" and word in _ACTIONS else None


def looks_like_log(text: str) -> bool:
    return (
        "start race" in text.lower() or sum(bool(_LINE.fullmatch(line)) for line in text[:2000].splitlines()[:10]) >= 3
    )


def log_start(path: Path) -> datetime | None:
    """When the game was started, from a name such as raceLog_2020-11-13-10-30-15.txt."""
    found = re.search(r"(\d{4})-?(\d\d)-?(\d\d)[-_T](\d\d)-(\d\d)-(\d\d)", path.name)
    try:
        return datetime(*map(int, found.groups())).astimezone() if found else None  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        return None


@dataclass(frozen=True)
class LoggedRace:
    """One player's race. Event times count from its start, which was `start_s` into the log."""

    game: str | None
    start_s: float
    events: tuple[Event, ...]


def read_races(path: Path, player: int) -> list[LoggedRace]:
    entries = [entry for line in read_text(path).splitlines() if (entry := parse_line(line))]
    starts = [index for index, entry in enumerate(entries) if entry.kind == "start"]
    races = [_race(entries[first:last], player, path) for first, last in pairwise([*starts, len(entries)])]
    if not (found := [race for race in races if any(event.name == EventName.SECTION for event in race.events)]):
        problem = f"no sections for player {player}" if starts else "no race: no line says 'start race'"
        raise CybciError(f"{path} has {problem}.", "Give a BrainDriver race log, and the pilot's number with --player.")
    return found


def _race(entries: Sequence[LogEntry], player: int, path: Path) -> LoggedRace:
    start_s = entries[0].time_s
    kept: list[LogEntry] = []
    for entry in entries:
        if entry.player not in (None, player):
            continue
        time_s = round(entry.time_s - start_s, 6)
        latest_s = kept[-1].time_s if kept else 0
        if latest_s - 0.05 <= time_s <= MAX_DURATION_S:
            kept.append(entry._replace(time_s=max(time_s, latest_s)))
        elif entry.kind != "stop":
            raise CybciError(f"{path}: the time {time_s + start_s:g} is out of order.", "Mend that line, or remove it.")
        if entry.kind in ("finish", "stop"):
            break
    last = kept[-1]
    if (
        last.race_time_s
        and not any(entry.kind == "pause" for entry in kept)
        and abs(last.race_time_s - last.time_s) > 1
    ):
        raise CybciError(
            f"{path} gives a race time of {last.race_time_s:g} s, "
            f"but its finish comes {last.time_s:g} s after its start.",
            "The log is damaged or cut short: mend that line.",
        )
    if last.race_time_s:
        ending = finish_event(last.time_s, last.race_time_s, TRACK_M)
    else:
        ending = Event(last.time_s, EventName.RACE_FINISH, Finish.ABANDONED)
    actions = [Event(entry.time_s, EventName.ACTION, entry.action) for entry in kept if entry.kind == "input"]
    events = sorted([Event(0.0, EventName.RACE_START), *_sections(kept), *actions, ending], key=lambda event: event.t)
    return LoggedRace(track_game_of({entry.action for entry in kept}), start_s, tuple(events))


def track_game_of(actions: set[str | None]) -> str | None:
    """The name of the game that has any of these actions."""
    return next((game.name for game in TRACK_GAMES.values() if actions & set(game.actions)), None)


def _sections(entries: Sequence[LogEntry]) -> Iterator[Event]:
    """Each section with its duration. A pause splits one in two, and one that is never left is unfinished."""
    current: Event | None = None
    paused: Event | None = None
    for entry in entries:
        if entry.kind == "input" and entry is not entries[-1]:
            continue
        if current and (duration := round(entry.time_s - current.t, 6)) > 0:
            run_out = current.value == IDLE and entry.kind == "finish"
            if current.value != IDLE or (duration >= LEAST_IDLE_S and not run_out):
                unfinished = {} if entry.kind in ("expected", "finish", "pause") else {"unfinished": True}
                yield replace(current, duration=duration, details={**current.details, **unfinished})
        if entry.kind == "pause":
            paused = current or paused
            current = None
        elif entry.kind == "resume":
            current = paused and Event(entry.time_s, EventName.SECTION, paused.value, details={"resumed": True})
        else:
            current = Event(entry.time_s, EventName.SECTION, entry.action or IDLE) if entry.kind == "expected" else None
