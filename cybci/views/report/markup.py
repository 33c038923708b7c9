"""The pieces of a page. It loads nothing and runs no script; all of the user's text is escaped."""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from cybci.core.analysis.metrics_row import MetricsRow
from cybci.views.figures import whole_of
from cybci.views.tables import cell_for_eye

_SIMULATED = "Simulated: these figures are of a simulated pilot, and say nothing of a real one."
_SPLICED = "Simulated: a recorded run was cut to follow the screen. Such a pilot cannot learn or try harder."
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """A table's cell that is HTML already."""

    __slots__ = ()


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def text(cell: object) -> str:
        return cell if isinstance(cell, Markup) else escape(cell if isinstance(cell, str) else cell_for_eye(cell))

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', titles)}{''.join(line('td', row) for row in rows)}</table>"


def bar(share: float, colour: str, text: str) -> Markup:
    style = f"width:{12 * share:.2f}rem;background:{colour}"
    return Markup(f'<span class="amount">{escape(text)}</span><span class="bar" style="{style}"></span>')


def with_code(text: str) -> str:
    """A paragraph, in which backticks mark what is typed."""
    return re.sub("`([^`]*)`", r"<code>\1</code>", paragraphs([text]))


def section(title: str, body: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{body}</section>"


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def listed(texts: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def simulated_banner(rows: Sequence[MetricsRow]) -> str:
    """Returns the banner of a page with these runs, which is empty if all are real."""
    simulated = [row for row in rows if row.simulated]
    if not simulated:
        return ""
    text = _SPLICED if all("spliced_from" in row.figures for row in simulated) else _SIMULATED
    return f'<p class="banner">{text}</p>'


def quiet(text: str) -> str:
    return f'<p class="quiet">{escape(text)}</p>'


def picture(figure: Figure, title: str, caption: str, *, simulated: bool) -> str:
    if simulated:  # In the image itself, which may be copied out of the page.
        figure.supxlabel("simulated", x=0.995, ha="right", color="grey", fontsize=8)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, bbox_inches=whole_of(figure), metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<figure><img alt="{escape(title)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'


def document(title: str, body: Sequence[str]) -> str:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><title>{escape(title)}</title>'
        f"<style>{files(__package__).joinpath('style.css').read_text('utf-8')}</style>"
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"
