"""Builds the HTML of the reports.

A page loads nothing and runs no script, and all text from a user is escaped.
"""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from cybci.core.analysis.metrics_row import MetricsRow
from cybci.views.figures import bounding_box
from cybci.views.tables import readable_cell

_SIMULATED = "Simulated: these results come from a simulated pilot, and say nothing about a real one."
_SPLICED = (
    "Simulated: these results come from a spliced pilot, which is a recorded run that was cut and joined to follow "
    "the screen. Such a pilot cannot learn or try harder."
)
_CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """The text of a table's cell that is already HTML, and so must not be escaped."""

    __slots__ = ()


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Returns an HTML table with these column titles. Numbers are rounded, and all cells but `Markup` are escaped."""

    def text(cell: object) -> str:
        if isinstance(cell, Markup):
            return cell
        if isinstance(cell, str):
            return escape(cell)
        return escape(readable_cell(cell))

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', titles)}{''.join(line('td', row) for row in rows)}</table>"


def bar(share: float, colour: str, text: str) -> Markup:
    """Returns a table's cell with `text`, followed by a bar whose length is `share` (from 0 to 1) of the longest."""
    style = f"width:{12 * share:.2f}rem;background:{colour}"
    return Markup(f'<span class="amount">{escape(text)}</span><span class="bar" style="{style}"></span>')


def paragraph_with_code(text: str) -> str:
    """Returns the text as a paragraph, in which whatever stands between backticks is set as code."""
    return re.sub("`([^`]*)`", r"<code>\1</code>", paragraphs([text]))


def section(title: str, body: str) -> str:
    """Returns a section with this heading. `body` is HTML already, and is not escaped."""
    return f"<section><h2>{escape(title)}</h2>{body}</section>"


def paragraphs(texts: Iterable[str]) -> str:
    """Returns each text as an HTML paragraph."""
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def bullet_list(texts: Iterable[str]) -> str:
    """Returns the texts as a bulleted HTML list."""
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def simulated_banner(rows: Sequence[MetricsRow]) -> str:
    """Returns a banner which warns that some of these runs are simulated, or an empty string if all are real."""
    simulated = [row for row in rows if row.simulated]
    if not simulated:
        return ""
    all_spliced = all("spliced_from" in row.figures for row in simulated)
    text = _SPLICED if all_spliced else _SIMULATED
    return f'<p class="banner">{text}</p>'


def small_print(text: str) -> str:
    """Returns the text as a paragraph in small grey type."""
    return f'<p class="quiet">{escape(text)}</p>'


def picture(figure: Figure, title: str, caption: str, *, simulated: bool) -> str:
    """Returns HTML that embeds the figure as a PNG, over its caption. `title` is the image's alt text."""
    if simulated:  # The mark goes in the image itself, which may be copied out of the page.
        figure.supxlabel("simulated", x=0.995, ha="right", color="grey", fontsize=8)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, bbox_inches=bounding_box(figure), metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return f'<figure><img alt="{escape(title)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'


def document(title: str, body: Sequence[str]) -> str:
    """Returns a whole page with this title and the reports' style sheet, around these pieces of HTML."""
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">'
        f"<title>{escape(title)}</title>"
        f"<style>{files(__package__).joinpath('style.css').read_text('utf-8')}</style>"
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"
