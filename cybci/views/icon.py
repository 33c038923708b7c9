"""The picture on a launcher's icon: a brain wave above a road."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PIL.Image import Image

_SIZE = 512
_DRAWN_SIZE = 2 * _SIZE
"""The picture is drawn at this size and then shrunk, which smooths its edges."""
_GROUND, _ROAD, _MARKINGS, _WAVE = "#0072b2", "#1d222a", "#f2f2f2", "#f0e442"


def draw_icon() -> "Image":
    """Returns the launcher's picture, which is square with transparent corners."""
    from PIL import Image, ImageDraw

    picture = Image.new("RGBA", (_DRAWN_SIZE, _DRAWN_SIZE))
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle(_in_pixels(0.04, 0.04, 0.96, 0.96), radius=0.18 * _DRAWN_SIZE, fill=_GROUND)
    pen.polygon(_in_pixels(0.43, 0.56, 0.57, 0.56, 0.8, 0.96, 0.2, 0.96), fill=_ROAD)
    pen.polygon(_in_pixels(0.492, 0.6, 0.508, 0.6, 0.514, 0.7, 0.486, 0.7), fill=_MARKINGS)
    pen.polygon(_in_pixels(0.482, 0.76, 0.518, 0.76, 0.527, 0.92, 0.473, 0.92), fill=_MARKINGS)
    half_width = 0.024
    for step in range(-500, 501):
        across = step / 500
        x = 0.5 + 0.35 * across
        y = 0.32 - 0.16 * math.exp(-4 * across**2) * math.sin(3.5 * math.pi * across)
        pen.ellipse(_in_pixels(x - half_width, y - half_width, x + half_width, y + half_width), fill=_WAVE)
    return picture.resize((_SIZE, _SIZE), Image.Resampling.LANCZOS)


def _in_pixels(*shares: float) -> list[float]:
    """Returns coordinates in pixels, from shares of the picture's side."""
    return [share * _DRAWN_SIZE for share in shares]
