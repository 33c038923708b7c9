"""The operator's terminal during a live run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Self

import numpy as np
from rich.text import Text

from cybci.core.control.scene import Scene
from cybci.core.control.status import Status
from cybci.core.games.view import TRACK_M, FieldView, RaceView, View
from cybci.core.signal.quality import ChannelQuality, channel_quality
from cybci.views.console import printable
from cybci.views.live_panel import LivePanel, bar
from cybci.views.symbols import REST, RESULT_COLOURS, class_symbols, section_symbol

_BAR = 36


class TerminalScreen:
    """Shows a run's status for the length of a `with` block."""

    def __init__(self, lines: Callable[[Status], Iterator[Text]]) -> None:
        self._lines = lines
        self._status: Status | None = None

    def __enter__(self) -> Self:
        self._panel = LivePanel(lambda: Text("\n").join(self._lines(self._status) if self._status else ()))
        return self

    def __exit__(self, *_: object) -> None:
        self._panel.close()

    def show(self, status: Status) -> None:
        self._status = status


def _line(title: str, *parts: str | Text | tuple[str, str]) -> Text:
    safe = [
        printable(part) if isinstance(part, str) else (printable(part[0]), part[1]) if isinstance(part, tuple) else part
        for part in parts
    ]
    return Text.assemble((f"{printable(title)[:11]:<12}", "dim"), *safe)


def _title(status: Status) -> Text:
    header = status.header
    return Text.assemble(
        (header.name, "bold"),
        f"  {int(status.t // 60)}:{status.t % 60:04.1f}  {printable(str(header.details.get('source', '')))}  ",
        (" SIMULATED ", "reverse yellow") if header.simulated else "",
        (" PAUSED ", "bold reverse red") if status.holds else "",
    )


def run_lines(status: Status) -> Iterator[Text]:
    scene = status.scene
    frame = status.frame
    classes = status.header.classes
    symbols = class_symbols(classes)
    yield _title(status)
    if isinstance(scene.game, FieldView):
        yield from _field_lines(scene.game, scene)
    elif scene.game:
        yield from _race_lines(scene.game, scene.tasks)
    if scene.phase != "race":
        cue: str | tuple[str, str] = "+" if scene.phase == "fixation" else ""
        if scene.cue:
            symbol = symbols.get(scene.cue, REST)
            cue = f"{symbol.glyph} {scene.cue.upper()}", f"bold {symbol.colour}"
        result = (f"  {scene.result.upper()}", f"bold {RESULT_COLOURS[scene.result]}") if scene.result else ""
        yield _line("pilot", f"{scene.caption:<18}", cue, result)
    for title, line in zip(("at rest", ""), scene.at_rest, strict=False):
        yield _line(title, (line, "bold yellow" if scene.at_rest[1:] else ""))
    if scene.score:
        yield _line("bar", *scene.lines)
        yield _line("score", scene.score)
    shares = status.control.bars(frame.evidence) if frame and status.control and not scene.bars else scene.bars
    for index, name in enumerate(classes):
        detail = f"  evidence {frame.evidence[index]:.2f}  p {frame.p[index]:.2f}" if frame else ""
        yield _line(name, bar(shares[index] if shares else 0, _BAR, symbols[name].colour), detail)
    if frame and frame.idle is not None:
        yield _line("idle", bar(frame.idle, _BAR, "white"), f"  {frame.idle:.2f}")
    if status.control:
        blocked = frame is not None and frame.artifact
        yield _line(
            "gate", ("BLOCKED", "bold red") if blocked else ("open", "green") if status.gated else ("OFF", "yellow")
        )
    if status.control and not scene.score:
        yield _line(
            "commands", "  ".join(f"{sent.t:.1f}s {sent.action or sent.command}" for sent in reversed(status.commands))
        )
    yield _signal_line(_quality(status))
    if faults := status.faults:
        effect = "" if frame is None else ": decoding goes on" if status.copes else ": no commands"
        named = ", ".join(f"{name} {fault.upper()}" for name, fault in faults.items())
        yield _line("electrodes", (named, "bold reverse red"), (effect, "bold red"))
    lag = (f"{1000 * status.lag_s:.0f} ms", "red" if status.lag_s > 0.1 else "")
    yield _line(
        "lag", lag, (f"   gaps {status.gaps}", "red" if status.gaps else ""), (f"   {status.alert}", "bold red")
    )
    yield from _footer(status)


def _footer(status: Status) -> Iterator[Text]:
    if status.notice:
        yield _line("note", (status.notice, "bold yellow"))
    yield _line("keys", (f"{status.keys}Ctrl-C stops", "dim"))


def _race_lines(view: RaceView, tasks: Mapping[str, str]) -> Iterator[Text]:
    clock = (
        "waiting for the game"
        if view.time_s is None
        else f"starts in {-view.time_s:.0f}"
        if view.time_s < 0
        else f"{view.time_s:.1f} s"
    )
    place = "" if view.distance_m is None else f"  {view.distance_m:3.0f} m"
    yield _line("race", bar((view.distance_m or 0) / view.length_m, _BAR, "green"), f"{place}  {clock}")
    now = section_symbol(view.section)
    held = (
        ("boost", "bold green")
        if view.held and view.held == view.section
        else (f"wrong: {view.held}", "red")
        if view.held
        else ""
    )
    yield _line(
        "section",
        (f"{now.glyph} {(view.section or '').upper():<12}", f"bold {now.colour}"),
        f"{tasks.get(view.section or '', ''):<18}" if tasks else "",
        f"next: {view.next_section or '?':<12}",
        held,
    )


def _field_lines(view: FieldView, scene: Scene) -> Iterator[Text]:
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
    """All players of the practice game."""
    lines = []
    for player, view in enumerate(views, 1):
        symbol = section_symbol(view.section)
        state = f"{symbol.glyph} {view.section or ''}", symbol.colour
        if isinstance(view, FieldView):
            lines.append(_line(f"player {player}", f"{view.caption}  ", state))
            continue
        time_s = view.time_s or 0
        clock = f"starts in {-time_s:.0f}" if time_s < 0 else f"{time_s:.1f} s"
        distance_m = view.distance_m or 0
        if view.state == "over" and distance_m >= TRACK_M - 0.1:
            state = "finished", "bold"
        lines.append(
            _line(
                f"player {player}", bar(distance_m / TRACK_M, _BAR, "green"), f"  {distance_m:3.0f} m  {clock}  ", state
            )
        )
    return Text("\n").join(lines)


def _quality(status: Status) -> list[ChannelQuality]:
    ticks = status.recent.copy()
    header = status.header
    if len(ticks) < 16:
        return []
    return channel_quality(np.hstack(list(ticks))[header.rows(header.electrodes)], header.rate, header.electrodes)


def _signal_line(channels: list[ChannelQuality]) -> Text:
    if not channels:
        return _line("signal")
    faults = ", ".join(f"{found.channel} {found.status}" for found in channels if found.status != "ok")
    good = sum(found.status == "ok" for found in channels)
    typical = np.median([found.amplitude_uv for found in channels])
    return _line(
        "signal", (f"{good}/{len(channels)} ok", "red" if faults else "green"), f"  {typical:.0f} µV  ", (faults, "red")
    )


def check_lines(status: Status) -> Iterator[Text]:
    """Each channel, for `record --check`. With many channels, the faulty ones come first."""
    yield _title(status)
    yield from _footer(status)
    if status.alert:
        yield _line("", (status.alert, "bold red"))
    channels = _quality(status)
    for found in sorted(channels, key=lambda found: found.status == "ok" and len(channels) > 20):
        style = "green" if found.status == "ok" else "bold red"
        figures = f" {found.amplitude_uv:7.1f} µV   hum {found.hum_uv:6.1f} µV   "
        yield _line(
            found.channel, bar(float(np.log10(1 + found.amplitude_uv)) / 2.5, 24, style), figures, (found.status, style)
        )
