"""The race log of the Cybathlon game BrainDriver: reading and writing its lines, and finding the races in a file."""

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
_MOST_STEP_BACK_S = 0.05
"""The most seconds by which the time stamp of a line in a race log may lie before that of the line above it."""
_RACE_TIME_TOLERANCE_S = 1
"""The most by which a logged race time may differ from the time between the lines of the start and the finish."""


def log_line(time_s: float, message: str) -> str:
    """Returns a line of a race log, with its time stamp and its line end."""
    return f"{time_s:12.6f}:{message}\n"


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def parse_line(line: str) -> LogEntry | None:
    """Returns the entry in one line of a race log, or None for the many lines that cybci has no use for."""
    if len(line) > _LONGEST_LINE:
        return None
    parts = _LINE.fullmatch(line)
    if not parts:
        return None
    time_s = _number(parts[1])
    message = parts[2].lower()
    for prefix, kind in _RACE_LINES.items():
        if message.startswith(prefix):
            return LogEntry(time_s, kind)
    player_line = _PLAYER_LINE.fullmatch(message)
    if not player_line:
        return None
    player = int(player_line[1])
    keyword, word = player_line[2], player_line[3]
    if keyword == "finish" and word[0].isdigit():
        return LogEntry(time_s, "finish", player, race_time_s=_number(word))
    if keyword == "expectedinput" and (word in _ACTIONS or word == "none"):
        return LogEntry(time_s, "expected", player, _ACTIONS.get(word))
    if keyword == "input" and word in _ACTIONS:
        return LogEntry(time_s, "input", player, _ACTIONS[word])
    return None


def looks_like_log(text: str) -> bool:
    """Returns whether a text says "start race", or has a log's time stamps on at least three of its first ten lines."""
    if "start race" in text.lower():
        return True
    first_lines = text[:2000].splitlines()[:10]
    return sum(bool(_LINE.fullmatch(line)) for line in first_lines) >= 3


def log_start(path: Path) -> datetime | None:
    """Returns when the game was started, from a file name such as raceLog_2020-11-13-10-30-15.txt, or else None."""
    match = re.search(r"(\d{4})-?(\d\d)-?(\d\d)[-_T](\d\d)-(\d\d)-(\d\d)", path.name)
    if not match:
        return None
    try:
        return datetime(*map(int, match.groups())).astimezone()  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        return None


@dataclass(frozen=True)
class LoggedRace:
    """One player's race in a log. Event times count from the race's start, which is `start_s` seconds into the log."""

    game: str | None
    start_s: float
    events: tuple[Event, ...]


def read_races(path: Path, player: int) -> list[LoggedRace]:
    """Returns each race in a log that has track sections for this player, or raises `CybciError` if there is none."""
    entries = [entry for line in read_text(path).splitlines() if (entry := parse_line(line))]
    starts = [index for index, entry in enumerate(entries) if entry.kind == "start"]
    races = [_race(entries[first:last], player, path) for first, last in pairwise([*starts, len(entries)])]
    players_races = [race for race in races if any(event.name == EventName.SECTION for event in race.events)]
    if not players_races:
        problem = f"no sections for player {player}" if starts else "no race: no line says 'start race'"
        raise CybciError(f"{path} has {problem}.", "Give a BrainDriver race log, and the pilot's number with --player.")
    return players_races


def _race(entries: Sequence[LogEntry], player: int, path: Path) -> LoggedRace:
    """Builds one player's race from the log's entries between one "start race" and the next."""
    start_s = entries[0].time_s
    kept: list[LogEntry] = []
    for entry in entries:
        if entry.player not in (None, player):
            continue
        time_s = round(entry.time_s - start_s, 6)
        latest_s = kept[-1].time_s if kept else 0
        if latest_s - _MOST_STEP_BACK_S <= time_s <= MAX_DURATION_S:
            kept.append(entry._replace(time_s=max(time_s, latest_s)))
        elif entry.kind != "stop":
            raise CybciError(f"{path}: the time {time_s + start_s:g} is out of order.", "Mend that line, or remove it.")
        if entry.kind in ("finish", "stop"):
            break
    last = kept[-1]
    was_paused = any(entry.kind == "pause" for entry in kept)
    if last.race_time_s and not was_paused and abs(last.race_time_s - last.time_s) > _RACE_TIME_TOLERANCE_S:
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
    """Returns the name of the first game with a race track that has any of these actions, or None if none has."""
    return next((game.name for game in TRACK_GAMES.values() if actions & set(game.actions)), None)


def _sections(entries: Sequence[LogEntry]) -> Iterator[Event]:
    """Yields an event with a duration for each track section that the racer enters in these entries of a race log.

    A pause splits a section in two. A section that the racer never leaves is marked as unfinished. Idle track, which
    asks for no action, is left out if it is short or comes just before the finish.
    """
    current: Event | None = None
    paused: Event | None = None
    for entry in entries:
        if entry.kind == "input" and entry is not entries[-1]:
            continue
        duration = round(entry.time_s - current.t, 6) if current else 0
        if current and duration > 0:
            is_idle_section = duration >= LEAST_IDLE_S and entry.kind != "finish"
            if current.value != IDLE or is_idle_section:
                details = dict(current.details)
                if entry.kind not in ("expected", "finish", "pause"):
                    details["unfinished"] = True
                yield replace(current, duration=duration, details=details)
        if entry.kind == "pause":
            paused = current or paused
            current = None
        elif entry.kind == "resume" and paused:
            current = Event(entry.time_s, EventName.SECTION, paused.value, details={"resumed": True})
        elif entry.kind == "expected":
            current = Event(entry.time_s, EventName.SECTION, entry.action or IDLE)
        else:
            current = None
