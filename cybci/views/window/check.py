"""Draws the signal check: scrolling traces, a map of the head, and either advice on faults or the spectrum."""

import math

import numpy as np
import pygame

from cybci.core.recording import Header
from cybci.core.signal.frames import window_size
from cybci.core.signal.montage import scalp_position
from cybci.core.signal.quality import ChannelQuality, bridged_pairs, channel_quality, electrode_advice
from cybci.core.texts import ENGLISH, Text, Words
from cybci.core.types import Array
from cybci.views.symbols import Symbol
from cybci.views.window.canvas import (
    BACKGROUND,
    BODY,
    FAINT,
    INK,
    LABEL,
    LARGE,
    OFF_SCREEN,
    SMALL,
    TROUGH,
    Canvas,
    Point,
)
from cybci.views.window.menu import paint_menu_over
from cybci.views.window.messages import CheckSamples

_SHOWN_S = 5
_JUDGED_S = 2
_TRACE_UV = 100.0
"""The voltage that corresponds to the distance between two neighbouring traces."""
_POINTS_PER_TRACE = 500
_MOST_TRACES = 32
_TOP_HZ = 70.0
_DECADES = (-2, 4)
"""The range of the spectrum's vertical axis, as powers of ten of µV²/Hz."""
GOOD, BAD, BRIDGE = "#2fbf71", "#e5484d", "#f0e442"
_HEAD_CENTRE, _HEAD_RADIUS = (0.36, -0.15), 0.245
_MOST_ADVICE = 2


class CheckView:
    """Keeps the last five seconds of a signal check, judges each electrode from them, and draws the result."""

    def __init__(self, header: Header, words: Words = ENGLISH) -> None:
        self._words = words
        self._latest = CheckSamples(header, np.empty(0))
        self._header = header
        self._names = header.electrodes
        self._rows = header.rows(self._names)
        self._signals: Array = np.empty((len(self._rows), 0))
        self._since_judged = 0
        self._quality: list[ChannelQuality] = []
        self._bridges: list[tuple[str, str]] = []

    def add(self, message: CheckSamples) -> None:
        """Takes in the next samples, and judges the electrodes again after every half second of them."""
        self._latest = message
        samples = message.samples
        rate = self._header.rate
        self._signals = np.hstack((self._signals, samples[self._rows]))[:, -round(_SHOWN_S * rate) :]
        self._since_judged += samples.shape[1]
        if self._since_judged >= rate / 2 and self._signals.shape[1] >= rate:
            self._since_judged = 0
            self._quality = channel_quality(self._signals[:, -round(_JUDGED_S * rate) :], rate, self._names)
            eeg = self._header.eeg_channels
            self._bridges = bridged_pairs(self._signals[[self._names.index(name) for name in eeg]], rate, eeg)

    def _colour(self, row: int) -> str:
        """Returns the colour that shows whether the electrode in this row is faulty, bridged or good."""
        name = self._names[row]
        has_poor_quality = bool(self._quality) and self._quality[row].status != "ok"
        if has_poor_quality or name in self._latest.suspects:
            return BAD
        if any(name in pair for pair in self._bridges):
            return BRIDGE
        return GOOD

    def paint(self, surface: pygame.Surface, aimed: int | None = None) -> None:
        """Draws the signal check on the whole surface, and any open menu, with a pointer at the item `aimed`."""
        self._paint_check(surface)
        if self._latest.menu:
            paint_menu_over(surface, self._latest.menu._replace(aimed=aimed), [self._latest.keys], self._words)

    def _paint_check(self, surface: pygame.Surface) -> None:
        """Draws the signal check. Until the electrodes have been judged, there is only the title."""
        surface.fill(BACKGROUND)
        canvas = Canvas(surface, self._words, aspect=1.5)
        canvas.text(Text("check.title"), (-0.35, -0.44), LARGE, width=0.7)
        if self._header.simulated:
            canvas.text(Text("simulated"), (0.63, -0.47), 0.04, BRIDGE)
        if not self._quality:
            return
        self._paint_traces(canvas)
        self._paint_head(canvas)
        advice = [*electrode_advice(self._quality, self._bridges), *self._latest.findings]
        if advice:
            canvas.box(TROUGH, -OFF_SCREEN, 0.15, OFF_SCREEN, OFF_SCREEN)
            canvas.paragraphs(advice[:_MOST_ADVICE], (0, 0.275), BODY, 0.23)
        else:
            self._paint_spectrum(canvas)
            canvas.mark("hit", (0.36, 0.2), 0.04)
            canvas.paragraphs([Text("check.good")], (0.36, 0.325), BODY, 0.13, width=0.7)
        if not self._latest.menu:
            x, width = (0, 1.4) if advice else (0.37, 0.72)
            canvas.text(self._latest.prompt, (x, 0.42), SMALL * 1.2, width=width)
            canvas.text(self._latest.keys, (x, 0.47), SMALL, LABEL, width)

    def _paint_traces(self, canvas: Canvas) -> None:
        """Draws each electrode's detrended trace. If there are too many to show, good ones are left out first."""
        faulty_first = sorted(range(len(self._names)), key=lambda row: self._colour(row) == GOOD)
        rows = sorted(faulty_first[:_MOST_TRACES])
        pitch = 0.48 / len(rows)
        length = self._signals.shape[1]
        picked = np.linspace(0, length - 1, min(_POINTS_PER_TRACE, length)).astype(int)
        x = -0.02 - 0.62 * (length - 1 - picked) / (_SHOWN_S * self._header.rate)
        for place, row in enumerate(rows):
            middle = -0.385 + (place + 0.5) * pitch
            trace = self._signals[row, picked]
            trace = trace - np.polyval(np.polyfit(x, trace, 1), x)  # A DC-coupled amplifier drifts.
            colour = self._colour(row)
            y = middle - pitch * np.clip(trace / _TRACE_UV, -1, 1)
            if colour == GOOD:
                trace_colour, name_colour = LABEL, INK
            else:
                trace_colour = name_colour = colour
            canvas.line(trace_colour, zip(x.tolist(), y.tolist(), strict=True))
            canvas.text(self._names[row][:8], (-0.69, middle), min(0.04, 1.3 * pitch), name_colour)
        canvas.text(
            Text("check.traces", seconds=_SHOWN_S, microvolts=round(_TRACE_UV)), (-0.33, 0.12), 0.035, LABEL, 0.7
        )

    def _paint_head(self, canvas: Canvas) -> None:
        """Draws the electrodes on a head seen from above, with lines between bridged pairs and faulty ones on top."""

        def on_head(x: float, y: float) -> Point:
            """Returns the canvas's point for a position on a scalp of radius 1, with y towards the nose."""
            return _HEAD_CENTRE[0] + _HEAD_RADIUS * x, _HEAD_CENTRE[1] - _HEAD_RADIUS * y

        angles = np.linspace(0, 2 * math.pi, 65).tolist()
        canvas.line(LABEL, [on_head(1.12 * math.cos(angle), 1.12 * math.sin(angle)) for angle in angles])
        canvas.line(LABEL, [on_head(-0.12, 1.11), on_head(0, 1.27), on_head(0.12, 1.11)])
        canvas.text(Text("check.left"), on_head(-1.3, 0), BODY, LABEL, width=0.08)
        canvas.text(Text("check.right"), on_head(1.3, 0), BODY, LABEL, width=0.08)
        places = {name: on_head(*place) for name in self._names if (place := scalp_position(name))}
        for one, other in self._bridges:
            if one in places and other in places:
                canvas.stroke(BRIDGE, places[one], places[other], 0.012)
        for row in sorted(range(len(self._names)), key=lambda row: self._colour(row) == BAD):
            name = self._names[row]
            if name not in places:
                continue
            colour = self._colour(row)
            if colour == BAD:  # A fault has another shape, and not only another colour.
                shape, radius = "square", 0.05
                name_width = 1.3 * radius
            else:
                shape, radius = "circle", 0.024
                name_width = None
            canvas.symbol(Symbol(colour, shape, ""), places[name], radius)
            canvas.text(name, places[name], 1.1 * radius, BACKGROUND, width=name_width)

    def _paint_spectrum(self, canvas: Canvas) -> None:
        """Draws each electrode's power spectral density, and their median.

        The estimate is Welch's, from Hann windows of 1 s that do not overlap, so its bins are 1 Hz apart.
        """
        rate = self._header.rate
        size = window_size(rate)
        windows = self._signals[:, self._signals.shape[1] % size :].reshape(len(self._names), -1, size)
        taper = np.hanning(size)
        spectra = np.abs(np.fft.rfft((windows - windows.mean(axis=2, keepdims=True)) * taper)) ** 2
        density = 2 * spectra.mean(axis=1) / (rate * np.sum(taper**2))
        bins = np.arange(1, min(int(_TOP_HZ), size // 2) + 1)

        def on_axes(hz: float, decade: float) -> Point:
            """Returns the canvas's point for a frequency and a power density of 10^decade µV²/Hz."""
            return -0.62 + 0.6 * hz / _TOP_HZ, 0.4 - 0.22 * (decade - _DECADES[0]) / (_DECADES[1] - _DECADES[0])

        for hz in range(0, int(_TOP_HZ) + 1, 10):
            canvas.line(TROUGH, [on_axes(hz, decade) for decade in _DECADES])
            canvas.text(str(hz), (on_axes(hz, 0)[0], 0.42), 0.028, LABEL)
        for decade in range(_DECADES[0], _DECADES[1] + 1, 2):
            canvas.text(f"{10.0**decade:g}", (-0.68, on_axes(0, decade)[1]), 0.026, LABEL)
        decades = np.clip(np.log10(density[:, bins] + 1e-30), *_DECADES)
        for row in sorted(range(len(decades)), key=lambda row: self._colour(row) != GOOD):
            colour = self._colour(row)
            canvas.line(FAINT if colour == GOOD else colour, map(on_axes, bins.tolist(), decades[row].tolist()))
        canvas.line(INK, map(on_axes, bins.tolist(), np.median(decades, axis=0).tolist()))
        canvas.text(Text("check.spectrum"), (-0.33, 0.465), 0.035, LABEL, 0.7)
