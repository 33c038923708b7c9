"""Channel × frequency heat maps for the terminal."""

from collections.abc import Collection, Sequence

from rich.text import Text

from cybci.core.decoders.features import Feature
from cybci.core.decoders.selection import FeatureMap
from cybci.views.console import printable

_SHADES = " ░▒▓█"
_COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")


def heat_map(found: FeatureMap, chosen: Collection[Feature]) -> Text:
    """Shade as well as colour shows the power, so that it reads in a log too."""
    width = max(len(name) for name in found.channels) + 1
    text = Text(f"Discriminant power (█ = {found.power.max():.1f}% of the total; * = chosen)\n")
    text.append("Hz".ljust(width) + "".join(f"{hz:>2} " for hz in found.frequencies) + "\n", "dim")
    for name, row in zip(found.channels, found.power / (found.power.max() or 1), strict=True):
        text.append(printable(name).ljust(width))
        for hz, share in zip(found.frequencies, row, strict=True):
            level = min(int(share * len(_SHADES) + 0.25), len(_SHADES) - 1)
            text.append(_SHADES[level] * 2 if level else " ·", _COLOURS[level] if level else "dim")
            text.append("*" if Feature(name, hz) in chosen else " ", "bold")
        text.append("\n")
    return text


def feature_rows(found: FeatureMap, chosen: Sequence[Feature], origins: dict[Feature, str]) -> list[dict[str, object]]:
    return [
        {
            "feature": str(feature),
            "power": found.power[found.cell(feature)],
            "fisher": found.fisher[found.cell(feature)],
            "agreement": found.agreement[found.cell(feature)],
            "origin": origins.get(feature, "proposed"),
        }
        for feature in chosen
    ]
