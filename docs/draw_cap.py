"""This script draws images/cap.png, which shows the electrode cap beside examples of good and bad signals.

Run it with `python docs/draw_cap.py`.
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse

from cybci.core.control.task_mapping import TaskMapping
from cybci.core.signal.montage import MONTAGES, scalp_position
from cybci.core.simulation.pilot import SimulatedPilot
from cybci.core.simulation.traits import Traits

RATE, SECONDS = 256, 3


def draw_head(axes: Axes) -> None:
    """Draws a head from above, with the electrodes of the `whi` montage and the number of each one's input."""

    def draw_electrode(place: tuple[float, float], text: str, colour: str) -> None:
        axes.add_patch(Circle(place, 0.112, facecolor=colour, edgecolor="black", zorder=3))
        axes.text(*place, text, ha="center", va="center", fontsize=7, zorder=4)

    # The nose and the ears are drawn first, and then the outline of the head.
    axes.plot([-0.14, 0, 0.14], [1.19, 1.38, 1.19], color="black", linewidth=1)
    for side in (-1, 1):
        axes.add_patch(Ellipse((1.24 * side, 0), 0.2, 0.5, facecolor="white", edgecolor="black"))
    axes.add_patch(Circle((0, 0), 1.2, facecolor="white", edgecolor="black"))
    for number, name in enumerate(MONTAGES["whi"], 1):
        draw_electrode(scalp_position(name) or (0, 0), f"{name}\n{number}", "#cfe8f7")
    draw_electrode(scalp_position("AFz") or (0, 0), "GND", "#f0e442")
    draw_electrode((1.3, -0.2), "REF", "#e69f00")
    axes.text(-1.4, 1.1, "The pilot's\nleft", fontsize=9)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.3, 1.45), aspect="equal", title="From above, with each site's input")


def draw_signals(axes: Axes) -> None:
    """Draws one simulated channel four times: good, with mains hum, with a loose electrode's noise, and flat."""
    good = SimulatedPilot(Traits(blinks=0), TaskMapping(), ["C3"], RATE, 1).samples(RATE * SECONDS)[0]
    t = np.arange(len(good)) / RATE
    loose = np.convolve(np.random.default_rng(2).normal(0, 14, len(t)), np.hanning(20), "same")
    traces = {"Good": good, "Hum": good + 50 * np.sin(2 * np.pi * 50 * t), "Noisy": good + loose, "Flat": 0 * t}
    for row, (name, trace) in enumerate(traces.items()):
        offset_uv = -200 * row
        colour = "black" if name == "Good" else "#d55e00"
        axes.plot(t, trace + offset_uv, color=colour, linewidth=0.7)
        axes.text(-0.08, offset_uv, name, ha="right", va="center")
    # A scale bar goes below the last trace.
    axes.plot([2, 3, 3], [-700, -700, -650], color="grey")
    axes.text(2.95, -690, "1 s, 50 µV", ha="right", va="bottom", color="grey", fontsize=8)
    axes.set(xlim=(-0.5, SECONDS + 0.05), title="Signals (simulated)")


if __name__ == "__main__":
    figure = Figure((10, 4.6), layout="constrained")
    for axes, draw in zip(figure.subplots(1, 2), (draw_head, draw_signals), strict=True):
        draw(axes)
        axes.set_axis_off()
    figure.savefig(Path(__file__).parent / "images/cap.png", dpi=110)
