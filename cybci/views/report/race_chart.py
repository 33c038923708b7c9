"""Charts one race on a common time axis: its track sections, commands, accumulated evidence and time lost."""

from collections.abc import Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from cybci.core.decoders.decoder import Decoder
from cybci.core.games.track.losses import Cause, CommandVerdict, RaceAccount
from cybci.core.games.track.rules import TrackRules
from cybci.core.games.track.timeline import LINK
from cybci.core.games.view import IDLE
from cybci.views.report.svg import Point, Scale, box, drawing, label, line_through, path

LEAST_SHOWN_LOSS_S = 0.05
"""The least loss of time, in seconds, that a race's page shows. A smaller one would be printed as 0.0 s."""

_WIDTH, _LEFT, _RIGHT = 1000, 90, 985
_KEY_HEIGHT, _LANE_HEIGHT, _EVIDENCE_HEIGHT, _LOSSES_HEIGHT, _AXIS_HEIGHT = 30, 30, 50, 130, 44
_SQUARE = "m-6-6h12v12h-12z"
"""The path data of a patch of colour in a key, from its centre."""


class _Marker(NamedTuple):
    """A symbol in the race chart."""

    name: str
    style: str
    """The symbol's class in the style sheet."""
    shape: str
    """The symbol's path data, from its centre."""


_WRONG = _Marker("Wrong", "cross", "m-4-4l8 8m0-8l-8 8")
_COMMAND_MARKERS = {
    CommandVerdict.RIGHT: _Marker("Right", "dot", "h0"),
    CommandVerdict.FIRST_HALF: _Marker("First of a pair", Cause.LATE, "m0-6l6 6-6 6-6-6z"),
    CommandVerdict.WRONG: _WRONG,
    CommandVerdict.UNDOING: _WRONG,
    CommandVerdict.FALSE: _Marker("False", Cause.FALSE, "m0-5l5 10h-10z"),
}


class _Panel(NamedTuple):
    """The shapes of one part of the race chart, and the height at which that part ends."""

    shapes: list[str]
    bottom: float


def race_chart(
    account: RaceAccount, game: TrackRules, decoder: Decoder | None, *, simulated: bool, is_brief: bool
) -> str:
    """Returns the chart of one race as SVG. A brief chart has only the sections and the commands.

    A whole chart also has the time lost, and each class's accumulated evidence if a decoder was running.
    """
    across = Scale(0, account.timeline.legs[-1].stop, _LEFT, _RIGHT)
    panels = [_track_panel(account, game, across)]
    if not is_brief:
        if decoder and account.timeline.frames:
            panels.append(_evidence_panel(account, decoder, across, panels[-1].bottom))
        panels.append(_losses_panel(account, across, panels[-1].bottom))
    bottom = panels[-1].bottom
    edges = [across(leg.start) for leg in account.timeline.legs[1:] if leg.kind != LINK]
    shapes = [
        path("grid", (line_through([(x, _KEY_HEIGHT), (x, bottom)]) for x in edges)),
        *(shape for panel in panels for shape in panel.shapes),
        path("axis", [line_through([(_LEFT, bottom), (_RIGHT, bottom)])]),
        *(label(across(second), bottom + 16, str(second), "middle") for second in _ticks(across.high, most=8)),
        label((_LEFT + _RIGHT) / 2, bottom + 35, "Seconds into the race, without pauses", "middle"),
    ]
    return drawing(_WIDTH, bottom + _AXIS_HEIGHT, "The race", shapes, simulated=simulated)


def _ticks(highest: float, most: int) -> range:
    """Returns round numbers of seconds from 0 up to `highest`, with at most `most` steps between them."""
    step = next((step for step in (1, 2, 5, 10, 20, 50, 100, 200) if highest / step <= most), 1000)
    return range(0, int(highest) + 1, step)


def _key(markers: Sequence[_Marker], top: float) -> list[str]:
    """Returns a row that shows each of these symbols with its name."""
    shapes = []
    x = _LEFT + 8
    for marker in markers:
        shapes += [path(marker.style, [f"M{x} {top + 18:.0f}{marker.shape}"]), label(x + 12, top + 22, marker.name)]
        x += 40 + 7 * len(marker.name)
    return shapes


def _track_panel(account: RaceAccount, game: TrackRules, across: Scale) -> _Panel:
    """Returns a lane for each action, with the sections that ask for that action and the commands that sent it."""
    used = {leg.kind for leg in account.timeline.legs} | {command.action for command in account.commands}
    lanes = [kind for kind in (*game.actions, IDLE) if kind in used]
    tops = {kind: _KEY_HEIGHT + place * _LANE_HEIGHT for place, kind in enumerate(lanes)}
    sections = [leg for leg in account.timeline.legs if leg.kind in lanes]
    boxes = [
        box(across(leg.start), tops[leg.kind] + 1, across(leg.stop) - 1, tops[leg.kind] + _LANE_HEIGHT - 1)
        for leg in sections
    ]
    shapes = [path("asked", boxes), *(label(_LEFT - 8, top + 20, kind, "end") for kind, top in tops.items())]
    for number, leg in enumerate(sections, 1):
        shapes.append(label(across(leg.start) + 2, tops[leg.kind] + 10, str(number), "tiny"))
    symbols: dict[_Marker, list[str]] = {marker: [] for marker in _COMMAND_MARKERS.values()}
    for command in account.commands:
        if command.action in lanes:
            marker = _COMMAND_MARKERS[command.verdict]
            symbols[marker].append(f"M{across(command.t):.0f} {tops[command.action] + 19}{marker.shape}")
    shapes += [path(marker.style, parts) for marker, parts in symbols.items()]
    shapes += _key([*(marker for marker in symbols if symbols[marker]), _Marker("Section", "asked", _SQUARE)], 0)
    return _Panel(shapes, _KEY_HEIGHT + len(lanes) * _LANE_HEIGHT)


def _evidence_panel(account: RaceAccount, decoder: Decoder, across: Scale, top: float) -> _Panel:
    """Returns a row for each class with its accumulated evidence, as a share of its command threshold.

    The times when an artifact gate or a faulty electrode blocked commands are shaded.
    """
    markers = [_Marker("Evidence", "evidence", "m-8 0h16"), _Marker("Threshold", "threshold", "m-8 0h16")]
    if account.blocked:
        markers.append(_Marker("Blocked", "shaded", _SQUARE))
    shapes = _key(markers, top)
    frames = account.timeline.frames
    bars = [decoder.control.bars(frame.evidence) for frame in frames]
    bottom = top + _KEY_HEIGHT
    for index, name in enumerate(decoder.classes):
        bottom += _EVIDENCE_HEIGHT
        up = Scale(0, 1, bottom, bottom - _EVIDENCE_HEIGHT + 8)
        trace = [(across(frame.t), up(shares[index])) for frame, shares in zip(frames, bars, strict=True)]
        shapes += [
            path("shaded", (box(across(span.start), up(1.1), across(span.stop), bottom) for span in account.blocked)),
            path("threshold", [line_through([(_LEFT, up(1)), (_RIGHT, up(1))])]),
            path("evidence", [line_through(_peaks(trace))]),
            label(_LEFT - 8, up(0.4), name, "end"),
        ]
    return _Panel(shapes, bottom)


def _peaks(trace: Sequence[Point]) -> list[Point]:
    """Returns the highest point of a trace in each unit of the chart's width."""
    return [(x, min(y for _, y in points)) for x, points in groupby(trace, lambda point: round(point[0]))]


def _losses_panel(account: RaceAccount, across: Scale, top: float) -> _Panel:
    """Returns the cumulative seconds lost against the time in the race, stacked by cause, such as late commands."""
    causes = [cause for cause in Cause if account.lost_s(cause) >= LEAST_SHOWN_LOSS_S]
    bottom = top + _KEY_HEIGHT + _LOSSES_HEIGHT
    up = Scale(0, max(1.0, 1.03 * account.lost_s()), bottom, top + _KEY_HEIGHT)
    shapes = _key([_Marker(cause.capitalize(), cause, _SQUARE) for cause in causes], top)
    times = [0, *(edge for loss in account.losses for edge in (loss.start, loss.stop)), across.high]
    for count in range(len(causes), 0, -1):  # Each area covers the lower part of the one before it.
        steps = (step for loss in account.losses for step in (0, loss.seconds * (loss.cause in causes[:count])))
        lost_s = accumulate([0, *steps, 0])
        outline = [(across(t), up(seconds)) for t, seconds in zip(times, lost_s, strict=True)]
        shapes.append(path(causes[count - 1], [line_through([*outline, (_RIGHT, bottom)])]))
    shapes += [label(_LEFT - 8, up(seconds) + 4, f"{seconds} s lost", "end") for seconds in _ticks(up.high, most=4)]
    return _Panel(shapes, bottom)
