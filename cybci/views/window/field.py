"""Draws a game that has no track: its shapes on a square field, and the mental task for each game control."""

from cybci.core.control.scene import Scene
from cybci.core.games.view import IDLE, FieldView, Shape
from cybci.core.tasks import BUTTONS
from cybci.core.texts import Text, capitals, name_of
from cybci.views.symbols import REST, RESULT_COLOURS, section_symbol
from cybci.views.window.canvas import BODY, FAINT, INK, LABEL, SMALL, Canvas, Point

_HALF_SIDE = 0.36
_GROUND = "#1d222a"
_TARGET = "#3d5a4a"
_INPUT_POSITIONS = {
    "left": (-0.5, -0.02),
    "right": (0.5, -0.02),
    "up": (0.0, -0.41),
    "down": (0.0, 0.41),
    "a": (-0.5, 0.25),
    "b": (0.5, 0.25),
}


def _on_field(x: float, y: float) -> Point:
    """Returns the canvas's point for a position on the field, which spans −1 to 1 with y upwards."""
    return _HALF_SIDE * x, -_HALF_SIDE * y


def _paint_square(canvas: Canvas, colour: str, shape: Shape, share: float = 1.0) -> None:
    """Fills a shape's square, with its sides scaled by `share`."""
    half = share * shape.half_width
    canvas.box(colour, *_on_field(shape.x - half, shape.y + half), *_on_field(shape.x + half, shape.y - half))


def paint_field(canvas: Canvas, view: FieldView, scene: Scene) -> None:
    """Draws a game that is played on a square field, and not on a race track.

    Before and after play, only its caption is shown.
    """
    if view.state != "racing":
        canvas.text(view.caption, (0, -0.1), 0.11)
        return
    if view.shapes or scene.offered:
        _paint_square(canvas, _GROUND, Shape("target", 0, 0, 1))
    # If a continuous game reports no shapes, a dot shows the axes that are being sent to it.
    x, y = scene.axes or (0, 0)
    levels = [Shape("player", x, y, 0.05)] if scene.offered else []
    for shape in view.shapes or levels:
        if shape.role == "target":
            _paint_square(canvas, _TARGET, shape)
            _paint_square(canvas, RESULT_COLOURS["hit"], shape, shape.progress)
        else:
            canvas.symbol(REST._replace(colour=INK), _on_field(shape.x, shape.y), _HALF_SIDE * shape.half_width)
    for name, task in scene.offered.items():
        _paint_input(canvas, name, task, is_lit=name == view.section or name in scene.buttons)
    if view.section and (view.section == IDLE or not scene.offered):
        canvas.text(capitals(scene.tasks.get(view.section, "")), (0, -0.1), BODY, section_symbol(view.section).colour)
    elif not (view.shapes or scene.offered):
        for number, (action, task) in enumerate(scene.tasks.items()):
            hint = Text("race.hint", section=capitals(name_of(action)), task=task)
            canvas.text(hint, (0, -0.3 + 0.09 * number), BODY, section_symbol(action).colour)
    canvas.text(view.caption, (0, 0.478), SMALL, LABEL)


def _paint_input(canvas: Canvas, name: str, task: str, *, is_lit: bool) -> None:
    """Draws one direction or button at the field's edge, with the task that drives it."""
    x, y = _INPUT_POSITIONS[name]
    symbol = section_symbol(name)
    label = name_of(task)
    if name in BUTTONS:
        label = Text("race.hint", section=capitals(name_of(name)), task=label)
    if x:  # At the sides, the label goes under the symbol. Above and below the field, it goes beside it.
        symbol_centre, label_centre = (x, y), (x, y + 0.08)
    else:
        symbol_centre, label_centre = (-0.12, y), (0.06, y)
    canvas.symbol(symbol if is_lit else symbol._replace(colour=FAINT), symbol_centre, 0.04)
    canvas.text(label, label_centre, BODY, symbol.colour if is_lit else INK, width=0.26)
