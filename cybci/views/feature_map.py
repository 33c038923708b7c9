"""Channel × frequency heat maps for the terminal."""

from collections.abc import Collection, Sequence

import numpy as np
from rich.text import Text

from cybci.core.analysis.readout import PATTERN_BANDS, Readout
from cybci.core.decoders.features import Feature
from cybci.core.decoders.selection import FeatureMap
from cybci.views.console import printable

_SHADES = " ░▒▓█"
_COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
_MOST_PATTERN_CHANNELS = 14
_FAINT_SHARE = 0.25
"""The share of the strongest change in power up to which a change is too faint to print, and is shown as a dot."""


def heat_map(feature_map: FeatureMap, chosen: Collection[Feature]) -> Text:
    """Returns a map of each feature's discriminant power, with a star on the `chosen` features.

    Power is shown by shade as well as by colour, so that the map can be read in a log too.
    """
    width = max(len(name) for name in feature_map.channels) + 1
    text = Text(f"Discriminant power (█ = {feature_map.power.max():.1f}% of the total; * = chosen)\n")
    text.append("Hz".ljust(width) + "".join(f"{hz:>2} " for hz in feature_map.frequencies) + "\n", "dim")
    for name, row in zip(feature_map.channels, feature_map.power / (feature_map.power.max() or 1), strict=True):
        text.append(printable(name).ljust(width))
        for hz, share in zip(feature_map.frequencies, row, strict=True):
            level = min(int(share * len(_SHADES) + 0.25), len(_SHADES) - 1)
            if level:
                text.append(_SHADES[level] * 2, _COLOURS[level])
            else:
                text.append(" ·", "dim")
            text.append("*" if Feature(name, hz) in chosen else " ", "bold")
        text.append("\n")
    return text


def pattern_map(readout: Readout, classes: Sequence[str]) -> Text:
    """Returns a band × channel table of the change in power, in dB, as the decoder's score for each class rises.

    It has the channels that change most, in the montage's order. Two classes mirror each other, so with two classes
    only the first is shown.
    """
    changes = readout.decibels
    if len(classes) == 2:
        changes = changes[:1]
    rows = np.sort(np.argsort(-np.abs(changes).max(axis=(0, 2)))[:_MOST_PATTERN_CHANNELS])
    names = [printable(readout.channels[row]) for row in rows]
    width = max(4, *map(len, names)) + 1
    text = Text()
    for task, task_changes in zip(classes, changes, strict=False):
        text.append(f"Change in power (dB) as the decoder leans to {printable(task)}; the last row is muscle\n")
        text.append("Hz".ljust(6) + "".join(name.rjust(width) for name in names) + "\n", "dim")
        for (low, high), values in zip(PATTERN_BANDS, task_changes[rows].T, strict=True):
            text.append(f"{low}–{high}".ljust(6))
            for value in values:
                if abs(value) <= _FAINT_SHARE * np.abs(task_changes).max():
                    text.append("·".rjust(width), "dim")
                else:
                    text.append(f" {value:+.1f}".rjust(width), "red" if value < 0 else "blue")
            text.append("\n")
    return text


def feature_rows(
    feature_map: FeatureMap, chosen: Sequence[Feature], origins: dict[Feature, str]
) -> list[dict[str, object]]:
    """Returns a table row for each chosen feature, with its discriminant power, Fisher score and agreement.

    The row also says how the feature came to be chosen, which is `proposed` unless `origins` says otherwise.
    """
    return [
        {
            "feature": str(feature),
            "power": feature_map.power[feature_map.cell(feature)],
            "fisher": feature_map.fisher[feature_map.cell(feature)],
            "agreement": feature_map.agreement[feature_map.cell(feature)],
            "origin": origins.get(feature, "proposed"),
        }
        for feature in chosen
    ]
