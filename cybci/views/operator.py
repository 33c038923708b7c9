"""The panel that the operator's terminal shows during a live run or a signal check."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Self

import numpy as np
from rich.text import Text

from cybci.core.control.scene import Scene
from cybci.core.control.status import Status
from cybci.core.games.view import TRACK_M, FieldView, RaceView, View
from cybci.core.recording import Frame
from cybci.core.signal.losses import BRIEF_LINK_ADVICE, percent_lost
from cybci.core.signal.quality import ChannelQuality, channel_quality
from cybci.views.console import printable
from cybci.views.live_panel import LivePanel, bar
from cybci.views.symbols import REST, RESULT_COLOURS, class_symbols, section_symbol

_Part = str | Text | tuple[str, str]
"""A piece of a line: plain text, rich text, or a pair of text and style."""
_BAR_WIDTH = 36
_HIGH_LAG_S = 0.1
_LEAST_JUDGED_TICKS = 16
"""The number of 1/16 s steps, one second's worth, that must have passed before the signal's quality is shown."""
_MANY_CHANNELS = 20
"""The number of channels above which a signal check lists faulty channels first, lest they fall off the screen."""


class TerminalScreen:
    """A `Screen` that shows a run's status on the terminal for the length of a `with` block.

    `lines` turns a status into the panel's lines, as `run_lines` and `check_lines` do.
    """

    def __init__(self, lines: Callable[[Status], Iterator[Text]]) -> None:
        self._lines = lines
        self._status: Status | None = None

    def __enter__(self) -> Self:
        self._panel = LivePanel(self._render)
        return self

    def _render(self) -> Text:
        lines = self._lines(self._status) if self._status else ()
        return Text("\n").join(lines)

    def __exit__(self, *_: object) -> None:
        self._panel.close()

    def show(self, status: Status) -> None:
        self._status = status


def _line(title: str, *parts: _Part) -> Text:
    """Returns one line of the operator's panel: a dim title in a column of fixed width, and then the parts."""
    return Text.assemble((f"{printable(title)[:11]:<12}", "dim"), *map(_printable_part, parts))


def _printable_part(part: _Part) -> _Part:
    if isinstance(part, str):
        return printable(part)
    if isinstance(part, tuple):
        text, style = part
        return printable(text), style
    return part


def _title(status: Status) -> Text:
    """Returns the panel's first line: the run's name, clock and source, and any simulation, pause or call."""
    header = status.header
    return Text.assemble(
        (header.name, "bold"),
        f"  {int(status.t // 60)}:{status.t % 60:04.1f}  {printable(str(header.details.get('source', '')))}  ",
        (" SIMULATED ", "reverse yellow") if header.simulated else "",
        (" PAUSED ", "bold reverse red") if status.pause_causes else "",
        (" THE PILOT IS CALLING ", "bold reverse magenta") if status.is_calling else "",
    )


def run_lines(status: Status) -> Iterator[Text]:
    """Yields the panel's lines during a run: what the pilot sees, the decoder's state, and the signal's health."""
    # The loop may replace these from its own thread, so each is read once.
    scene = status.scene
    frame = status.frame
    yield _title(status)
    if isinstance(scene.game, FieldView):
        yield from _field_lines(scene.game, scene)
    elif scene.game:
        yield from _race_lines(scene.game, scene.tasks)
    if scene.phase != "race":
        yield _pilot_line(scene, status.header.classes)
    has_remedy = len(scene.at_rest) > 1
    for title, line in zip(("at rest", ""), scene.at_rest, strict=False):
        yield _line(title, (line, "bold yellow" if has_remedy else ""))
    if scene.score:
        yield _line("bar", *scene.lines)
        yield _line("score", scene.score)
    yield from _decoder_lines(status, scene, frame)
    yield from _health_lines(status, frame)
    yield from _footer(status)


def _pilot_line(scene: Scene, classes: Sequence[str]) -> Text:
    """Returns the line that shows the pilot's caption, the cue or fixation cross, and the trial's result."""
    cue: _Part = ""
    if scene.cue:
        symbol = class_symbols(classes).get(scene.cue, REST)
        cue = f"{symbol.glyph} {scene.cue.upper()}", f"bold {symbol.colour}"
    elif scene.phase == "fixation":
        cue = "+"
    result: _Part = ""
    if scene.result:
        result = f"  {scene.result.upper()}", f"bold {RESULT_COLOURS[scene.result]}"
    return _line("pilot", f"{scene.caption:<18}", cue, result)


def _decoder_lines(status: Status, scene: Scene, frame: Frame | None) -> Iterator[Text]:
    """Yields a feedback bar for each class and, with a decoder, its artifact gate's state and its latest commands."""
    classes = status.header.classes
    symbols = class_symbols(classes)
    shares = scene.bars
    if not shares and frame and status.control:
        shares = status.control.bars(frame.evidence)
    for index, name in enumerate(classes):
        share = shares[index] if shares else 0
        detail = f"  evidence {frame.evidence[index]:.2f}  p {frame.p[index]:.2f}" if frame else ""
        yield _line(name, bar(share, _BAR_WIDTH, symbols[name].colour), detail)
    if frame and frame.idle is not None:
        yield _line("idle", bar(frame.idle, _BAR_WIDTH, "white"), f"  {frame.idle:.2f}")
    if not status.control:
        return
    if frame is not None and frame.artifact:
        yield _line("gate", ("BLOCKED", "bold red"))
    elif status.has_gates:
        yield _line("gate", ("open", "green"))
    else:
        yield _line("gate", ("OFF", "yellow"))
    if not scene.score:
        commands = (f"{sent.t:.1f}s {sent.action or sent.command}" for sent in reversed(status.commands))
        yield _line("commands", "  ".join(commands))


def _health_lines(status: Status, frame: Frame | None) -> Iterator[Text]:
    """Yields the lines on the signal's quality, any faulty electrodes, and the stream's lag, gaps and losses."""
    yield _signal_line(_recent_quality(status))
    faults = status.faults
    if faults:
        if frame is None:
            effect = ""
        elif status.copes_with_faults:
            effect = ": decoding goes on"
        else:
            effect = ": no commands"
        named = ", ".join(f"{name} {fault.upper()}" for name, fault in faults.items())
        yield _line("electrodes", (named, "bold reverse red"), (effect, "bold red"))
    lag = (f"{1000 * status.lag_s:.0f} ms", "red" if status.lag_s > _HIGH_LAG_S else "")
    gaps = (f"   gaps {status.gaps}", "red" if status.gaps else "")
    yield _line("lag", lag, gaps, (f"   {status.alert}", "bold red"))
    yield from _loss_lines(status)


def _loss_lines(status: Status) -> Iterator[Text]:
    """Yields a line with the share of the samples that were lost so far, and what to do about it, if any were."""
    losses, stored_s = status.losses, status.t
    share = losses.share(stored_s)
    if share:
        style = "bold red" if losses.is_too_much(stored_s) else "yellow"
        yield _line("lost", (f"{percent_lost(share)} of samples", style), f"   {BRIEF_LINK_ADVICE}")


def _footer(status: Status) -> Iterator[Text]:
    """Yields the panel's last lines: the latest notice, if there is one, and what the keys do."""
    if status.notice:
        yield _line("note", (status.notice, "bold yellow"))
    yield _line("keys", (f"{status.keys}Ctrl-C stops", "dim"))


def _clock_text(time_s: float) -> str:
    """Returns a race's time, or the countdown to its start if the time is negative."""
    if time_s < 0:
        return f"starts in {-time_s:.0f}"
    return f"{time_s:.1f} s"


def _race_lines(view: RaceView, tasks: Mapping[str, str]) -> Iterator[Text]:
    """Yields the operator's lines on a race: the progress, the track section and its task, and the action in force."""
    clock = "waiting for the game" if view.time_s is None else _clock_text(view.time_s)
    distance = "" if view.distance_m is None else f"  {view.distance_m:3.0f} m"
    yield _line("race", bar((view.distance_m or 0) / view.length_m, _BAR_WIDTH, "green"), f"{distance}  {clock}")
    action: _Part
    if not view.held:
        action = ""
    elif view.held == view.section:
        action = "boost", "bold green"
    else:
        action = f"wrong: {view.held}", "red"
    symbol = section_symbol(view.section)
    task = f"{tasks.get(view.section or '', ''):<18}" if tasks else ""
    yield _line(
        "section",
        (f"{symbol.glyph} {(view.section or '').upper():<12}", f"bold {symbol.colour}"),
        task,
        f"next: {view.next_section or '?':<12}",
        action,
    )


def _field_lines(view: FieldView, scene: Scene) -> Iterator[Text]:
    """Yields the lines of a game with no track: what it asks for, and any axes and buttons that are being sent."""
    yield _line("game", view.caption or "connected")
    if view.section:
        symbol = section_symbol(view.section)
        asked = f"{symbol.glyph} {view.section.upper():<12}", f"bold {symbol.colour}"
        yield _line("asks for", asked, scene.tasks.get(view.section, ""))
    if scene.offered:
        x, y = scene.axes or (0, 0)
        yield _line("levels", f"X {x:+.2f}   Y {y:+.2f}   ", (" ".join(scene.buttons).upper(), "bold green"))
        yield _line("mode", ", ".join(f"{task}: {name}" for name, task in scene.offered.items()))


def standings(views: Sequence[View]) -> Text:
    """Returns a line for each player of a practice game, with that player's progress and section."""
    lines = []
    for player, view in enumerate(views, 1):
        symbol = section_symbol(view.section)
        state = f"{symbol.glyph} {view.section or ''}", symbol.colour
        if isinstance(view, FieldView):
            lines.append(_line(f"player {player}", f"{view.caption}  ", state))
            continue
        clock = _clock_text(view.time_s or 0)
        distance_m = view.distance_m or 0
        if view.state == "over" and distance_m >= TRACK_M - 0.1:
            state = "finished", "bold"
        progress = bar(distance_m / TRACK_M, _BAR_WIDTH, "green")
        lines.append(_line(f"player {player}", progress, f"  {distance_m:3.0f} m  {clock}  ", state))
    return Text("\n").join(lines)


def _recent_quality(status: Status) -> list[ChannelQuality]:
    """Returns each electrode's quality over the last two seconds, or an empty list in the run's first second."""
    ticks = status.recent.copy()
    header = status.header
    if len(ticks) < _LEAST_JUDGED_TICKS:
        return []
    return channel_quality(np.hstack(list(ticks))[header.rows(header.electrodes)], header.rate, header.electrodes)


def _signal_line(channels: list[ChannelQuality]) -> Text:
    """Returns the line that counts the good electrodes, gives the median amplitude, and names the faulty ones."""
    if not channels:
        return _line("signal")
    faults = ", ".join(f"{quality.channel} {quality.status}" for quality in channels if quality.status != "ok")
    good = sum(quality.status == "ok" for quality in channels)
    typical = np.median([quality.amplitude_uv for quality in channels])
    return _line(
        "signal", (f"{good}/{len(channels)} ok", "red" if faults else "green"), f"  {typical:.0f} µV  ", (faults, "red")
    )


def check_lines(status: Status) -> Iterator[Text]:
    """Yields the panel's lines during a signal check, with one for each electrode's amplitude, hum and status."""
    yield _title(status)
    yield from _footer(status)
    if status.alert:
        yield _line("", (status.alert, "bold red"))
    yield from _loss_lines(status)
    channels = _recent_quality(status)
    if len(channels) > _MANY_CHANNELS:
        channels = sorted(channels, key=lambda quality: quality.status == "ok")
    for quality in channels:
        style = "green" if quality.status == "ok" else "bold red"
        figures = f" {quality.amplitude_uv:7.1f} µV   hum {quality.hum_uv:6.1f} µV   "
        share = float(np.log10(1 + quality.amplitude_uv)) / 2.5  # A logarithmic scale, which is full at about 300 µV.
        yield _line(quality.channel, bar(share, 24, style), figures, (quality.status, style))
