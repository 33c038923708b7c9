"""Drawing in units of the window's height, from its centre, so that a scene fits any screen."""

import math
from collections.abc import Iterable
from functools import lru_cache

import pygame

from cybci.views.symbols import Symbol

Point = tuple[float, float]
BACKGROUND, INK, LABEL, FAINT, TROUGH = "#14171c", "#f2f2f2", "#9aa3b0", "#5b626d", "#272c34"
_POLYGONS = {
    "left": (3, 180),
    "right": (3, 0),
    "up": (3, -90),
    "down": (3, 90),
    "square": (4, 45),
    "diamond": (4, 0),
    "hexagon": (6, 0),
    "circle": (48, 0),
    "star": (10, -90),
}


@lru_cache(maxsize=32)
def _font(pixels: int) -> pygame.font.Font:
    return pygame.font.Font(None, max(pixels, 4))


class Canvas:
    def __init__(self, surface: pygame.Surface, aspect: float = 1.3) -> None:
        """A scene is `aspect` wide."""
        self.surface = surface
        self._unit = min(surface.get_height(), surface.get_width() / aspect)

    def _pixel(self, point: Point) -> Point:
        x, y = point
        return self.surface.get_width() / 2 + x * self._unit, self.surface.get_height() / 2 + y * self._unit

    def line(self, colour: str, points: Iterable[Point]) -> None:
        """One pixel wide."""
        pygame.draw.aalines(self.surface, colour, False, [self._pixel(point) for point in points])

    def polygon(self, colour: str, points: Iterable[Point]) -> None:
        pygame.draw.polygon(self.surface, colour, [self._pixel(point) for point in points])

    def box(self, colour: str, left: float, top: float, right: float, bottom: float) -> None:
        self.polygon(colour, [(left, top), (right, top), (right, bottom), (left, bottom)])

    def stroke(self, colour: str, start: Point, end: Point, width: float) -> None:
        angle = math.atan2(end[1] - start[1], end[0] - start[0])
        dx, dy = -math.sin(angle) * width / 2, math.cos(angle) * width / 2
        self.polygon(
            colour, [(x + side * dx, y + side * dy) for (x, y), side in ((start, 1), (end, 1), (end, -1), (start, -1))]
        )

    def text(self, text: str, centre: Point, size: float, colour: str = INK) -> None:
        """It shrinks to fit the window."""
        text = text.replace("\0", "")[:120]
        pixels = round(size * self._unit)
        fit = min(1.0, 0.95 * self.surface.get_width() / max(_font(pixels).size(text)[0], 1))
        image = _font(int(pixels * fit)).render(text, True, colour)
        self.surface.blit(image, image.get_rect(center=self._pixel(centre)))

    def symbol(self, symbol: Symbol, centre: Point, radius: float) -> None:
        corners, first = _POLYGONS[symbol.shape]
        angles = [math.radians(first + 360 * corner / corners) for corner in range(corners)]
        radii = [radius * (0.45 if symbol.shape == "star" and corner % 2 else 1) for corner in range(corners)]
        self.polygon(
            symbol.colour,
            [(centre[0] + r * math.cos(a), centre[1] + r * math.sin(a)) for r, a in zip(radii, angles, strict=True)],
        )
