"""Draws the feedback bars, which show how near each class's accumulated evidence is to sending a command."""

from cybci.core.control.scene import Scene
from cybci.core.texts import Text
from cybci.views.symbols import RESULT_COLOURS, class_symbols
from cybci.views.window.canvas import BODY, INK, TROUGH, Canvas


def paint_bars(canvas: Canvas, scene: Scene, top: float, height: float) -> None:
    """Draws the scene's feedback bars, with their upper edge at `top`.

    Two classes share one horizontal bar that grows to either side. More classes get a column each, of this `height`.
    """
    symbols = list(class_symbols(scene.classes).values())
    shares = scene.bars or [0.0] * len(symbols)
    if len(symbols) == 2:
        canvas.box(TROUGH, -0.3, top, 0.3, top + 0.07)
        is_first_on_right = symbols[0].shape == "right" or symbols[1].shape == "left"
        sides = (1, -1) if is_first_on_right else (-1, 1)
        for side, symbol, share in zip(sides, symbols, shares, strict=True):
            canvas.box(symbol.colour, 0, top, side * 0.3 * share, top + 0.07)
            canvas.symbol(symbol, (side * 0.345, top + 0.035), 0.032)
        canvas.stroke(INK, (0, top - 0.01), (0, top + 0.08), 0.005)
        return
    pitch = min(0.16, 0.8 / max(len(symbols), 1))
    bottom = top + height
    for index, (symbol, share) in enumerate(zip(symbols, shares, strict=True)):
        x = (index - (len(symbols) - 1) / 2) * pitch
        canvas.box(TROUGH, x, top, x + 0.42 * pitch, bottom)
        canvas.box(symbol.colour, x, bottom - height * share, x + 0.42 * pitch, bottom)
        canvas.symbol(symbol, (x - 0.22 * pitch, bottom - 0.2 * pitch), 0.19 * pitch)


def paint_evidence(canvas: Canvas, scene: Scene) -> None:
    """Draws a game's feedback bars at the foot of the screen, or a notice while an artifact gate blocks commands."""
    if scene.gated:
        canvas.text(Text("race.blocked"), (0, 0.435), BODY, RESULT_COLOURS["miss"], width=0.74)
    elif scene.bars:
        paint_bars(canvas, scene, 0.395, 0.09)
