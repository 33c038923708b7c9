"""Drawing in units that do not depend on the window's size, so that a scene fits any screen.

The origin is the window's centre, x grows to the right and y downwards. One unit is the window's height, or less if the
window is too narrow for the scene.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import pygame

from cybci.core.texts import ENGLISH, Words
from cybci.views.symbols import RESULT_COLOURS, Symbol

Point = tuple[float, float]
BACKGROUND, INK, LABEL, FAINT, TROUGH = "#14171c", "#f2f2f2", "#9aa3b0", "#5b626d", "#272c34"
WARNING = "#f0e442"
_MARKS = {
    "hit": [((-1.0, 0.0), (-0.15, 0.85)), ((-0.38, 0.85), (1.15, -0.8))],
    "miss": [((-0.87, -0.87), (0.87, 0.87)), ((-0.87, 0.87), (0.87, -0.87))],
    "timeout": [((-1.0, 0.0), (1.0, 0.0))],
}
"""The strokes of the mark for each result of a trial, as pairs of end points."""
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
"""The number of corners of each symbol's shape, and the angle of its first corner in degrees."""


SMALL, BODY, LARGE, TITLE = 0.05, 0.075, 0.09, 0.13
"""The sizes of text. Whatever the pilot must read is at least `BODY`, which is legible on a laptop at two metres."""
_BUILT_IN_SCALE = 0.6875
"""The factor by which pygame shrinks its built-in font. Other fonts are shrunk alike, so that sizes match."""
_LONGEST_TEXT = 400
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(s|min)\b)")
"""The space between a number and its unit of time, at which no line may be broken."""
OFF_SCREEN = 9
"""A distance from the centre that lies outside any window, for a box that should reach the edge."""


@lru_cache(maxsize=32)
def _font(path: str | None, pixels: int) -> pygame.font.Font:
    """Returns the font in this file, or pygame's built-in font if `path` is None, set to centre its lines."""
    if path:
        pixels = round(pixels * _BUILT_IN_SCALE)
    font = pygame.font.Font(path, max(pixels, 4))
    font.align = pygame.FONT_CENTER
    return font


@lru_cache(maxsize=128)
def _rendered(
    texts: tuple[str, ...], path: str | None, pixels: int, colour: str, width: int, height: int | None
) -> list[pygame.Surface]:
    """Returns an image of each text, in a font that is shrunk from `pixels` until all fit `width` and `height`.

    If there is a `height`, long texts are wrapped. Otherwise each stays on one line. Sizes are in pixels.
    """
    wrap_width = width if height else 0
    while True:
        images = [_font(path, pixels).render(text, True, colour, None, wrap_width) for text in texts]
        fits_width = max(image.get_width() for image in images) <= width
        if pixels <= 8 or (fits_width and _height_of(images) <= (height or math.inf)):
            return images
        pixels = int(pixels * 0.92)


def _gap_between(images: Sequence[pygame.Surface]) -> float:
    return 0.3 * min(image.get_height() for image in images)


def _height_of(images: Sequence[pygame.Surface]) -> float:
    """Returns the height in pixels of these images when they are stacked, with gaps between them."""
    return sum(image.get_height() for image in images) + (len(images) - 1) * _gap_between(images)


class Canvas:
    """Draws shapes and text on a pygame surface, in units of about its height and measured from its centre."""

    def __init__(self, surface: pygame.Surface, words: Words = ENGLISH, aspect: float = 1.3) -> None:
        """Chooses the drawing unit so that a scene 1 high and `aspect` wide fits. Texts are translated with `words`."""
        self.surface = surface
        self._words = words
        self._unit = min(surface.get_height(), surface.get_width() / aspect)
        self.half_width = surface.get_width() / self._unit / 2

    def _pixel(self, point: Point) -> Point:
        x, y = point
        return self.surface.get_width() / 2 + x * self._unit, self.surface.get_height() / 2 + y * self._unit

    def point_at(self, pixel: Point) -> Point:
        """Returns the point of the canvas that lies at this pixel of its surface."""
        x, y = pixel
        return (x - self.surface.get_width() / 2) / self._unit, (y - self.surface.get_height() / 2) / self._unit

    def line(self, colour: str, points: Iterable[Point]) -> None:
        """Draws a line one pixel wide through the points."""
        pygame.draw.aalines(self.surface, colour, False, [self._pixel(point) for point in points])

    def polygon(self, colour: str, points: Iterable[Point]) -> None:
        pygame.draw.polygon(self.surface, colour, [self._pixel(point) for point in points])

    def box(self, colour: str, left: float, top: float, right: float, bottom: float) -> None:
        """Fills the rectangle between these edges."""
        (x, y), (far_x, far_y) = self._pixel((left, top)), self._pixel((right, bottom))
        area = pygame.Rect(round(x), round(y), round(far_x) - round(x), round(far_y) - round(y))
        area.normalize()
        self.surface.fill(colour, area.clip(self.surface.get_rect()))

    def stroke(self, colour: str, start: Point, end: Point, width: float) -> None:
        """Draws a straight line of this `width`."""
        angle = math.atan2(end[1] - start[1], end[0] - start[0])
        dx, dy = -math.sin(angle) * width / 2, math.cos(angle) * width / 2
        self.polygon(
            colour, [(x + side * dx, y + side * dy) for (x, y), side in ((start, 1), (end, 1), (end, -1), (start, -1))]
        )

    def text(self, text: str, centre: Point, size: float, colour: str = INK, width: float | None = None) -> None:
        """Draws one line of text around `centre`, and shrinks it if it would be wider than `width` or the window."""
        self._write([self._words.of(text).replace("\n", " ")], centre, size, colour, width, height=None)

    def paragraphs(
        self,
        texts: Sequence[str],
        centre: Point,
        size: float,
        height: float,
        colour: str = INK,
        width: float | None = None,
    ) -> None:
        """Draws each text as a wrapped paragraph around `centre`, and shrinks them all to fit `height` and `width`."""
        wrappable = [_SPACE_BEFORE_UNIT.sub("\xa0", self._words.of(text)) for text in texts]
        self._write(wrappable, centre, size, colour, width, round(height * self._unit))

    def _write(
        self, texts: Sequence[str], centre: Point, size: float, colour: str, width: float | None, height: int | None
    ) -> None:
        """Draws the texts one under another. `height` is in pixels, and is None for text that must not be wrapped."""
        cleaned = (text.replace("\0", "")[:_LONGEST_TEXT].strip() for text in texts)
        shown = tuple(text for text in cleaned if text)
        if not shown:
            return
        room = round((width or 1.9 * (self.half_width - abs(centre[0]))) * self._unit)
        images = _rendered(shown, self._words.font, round(size * self._unit), colour, max(room, 8), height)
        x, y = self._pixel(centre)
        y -= _height_of(images) / 2
        for image in images:
            self.surface.blit(image, image.get_rect(midtop=(x, y)))
            y += image.get_height() + _gap_between(images)

    def mark(self, result: str, centre: Point, size: float) -> None:
        """Draws a trial's result: a tick for a `hit`, a cross for a `miss`, and a dash for a `timeout`."""
        x, y = centre
        for (x1, y1), (x2, y2) in _MARKS[result]:
            ends = (x + x1 * size, y + y1 * size), (x + x2 * size, y + y2 * size)
            self.stroke(RESULT_COLOURS[result], *ends, 0.33 * size)

    def symbol(self, symbol: Symbol, centre: Point, radius: float) -> None:
        """Draws a symbol's shape, filled with its colour."""
        corners, first = _POLYGONS[symbol.shape]
        angles = [math.radians(first + 360 * corner / corners) for corner in range(corners)]
        radii = [radius] * corners
        if symbol.shape == "star":  # Every second corner lies between two of its points.
            radii[1::2] = [radius * 0.45] * (corners // 2)
        self.polygon(
            symbol.colour,
            [(centre[0] + r * math.cos(a), centre[1] + r * math.sin(a)) for r, a in zip(radii, angles, strict=True)],
        )
