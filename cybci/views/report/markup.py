"""Builds the HTML of the reports.

A page loads nothing and runs no script, and all text from a user is escaped.
"""

import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from cybci.core.analysis.metrics_row import MetricsRow
from cybci.views.tables import readable_cell

_SIMULATED = "Simulated: these results come from a simulated pilot, and say nothing about a real one."
_SPLICED = (
    "Simulated: these results come from a spliced pilot, which is a recorded run that was cut and joined to follow "
    "the screen. Such a pilot cannot learn or try harder."
)
_CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """Text that is already HTML, and so must not be escaped."""

    __slots__ = ()


def table(titles: Sequence[str], rows: Iterable[Sequence[object]], *, style: str = "") -> str:
    """Returns an HTML table with these column titles. Numbers are rounded, and all cells but `Markup` are escaped.

    `style` is the table's class in the style sheet.
    """

    def text(cell: object) -> str:
        return _as_html(cell if isinstance(cell, str) else readable_cell(cell))

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = "".join([line("th", titles), *(line("td", row) for row in rows)])
    return scrolling(f'<table class="{style}">{lines}</table>')


def scrolling(body: str) -> str:
    """Returns the HTML `body` in a box that scrolls sideways on a narrow screen."""
    return f'<div class="wide">{body}</div>'


def fold(title: str, body: str, *, anchor: str, remark: str = "", style: str = "", is_open: bool = False) -> str:
    """Returns the HTML `body` folded away under a line with `title` and `remark`, or an empty string without a body.

    `anchor` is the name to which links lead. It marks the body, since a browser unfolds what hides a link's target.
    """
    if not body:
        return ""
    line = f"<summary><strong>{escape(title)}</strong> <span>{escape(remark)}</span></summary>"
    state = " open" if is_open else ""
    return f'<details class="{style}"{state}>{line}<div id="{escape(anchor)}">{body}</div></details>'


def link(text: str, anchor: str) -> Markup:
    """Returns a link to the part of the same page that is named `anchor`."""
    return Markup(f'<a href="#{escape(anchor)}">{escape(text)}</a>')


def _as_html(text: str) -> str:
    return text if isinstance(text, Markup) else escape(text)


def bar(share: float, style: str, text: str) -> Markup:
    """Returns a table's cell with `text`, followed by a bar whose length is `share` (from 0 to 1) of the longest.

    `style` is the class in the style sheet that gives the bar its colour.
    """
    width = f"width:{12 * share:.2f}rem"
    return Markup(f'<span class="amount">{escape(text)}</span><span class="bar {style}" style="{width}"></span>')


def paragraph_with_code(text: str) -> str:
    """Returns the text as a paragraph, in which whatever stands between backticks is set as code."""
    return re.sub("`([^`]*)`", r"<code>\1</code>", paragraphs([text]))


def section(title: str, body: str) -> str:
    """Returns a section with this heading. `body` is HTML already, and is not escaped."""
    return f"<section><h2>{escape(title)}</h2>{body}</section>"


def paragraph(sentences: Iterable[str]) -> str:
    """Returns one paragraph of these sentences, or an empty string if all are empty. All but `Markup` are escaped."""
    text = " ".join(_as_html(sentence) for sentence in sentences if sentence)
    return f"<p>{text}</p>" if text else ""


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


def document(title: str, body: Sequence[str]) -> str:
    """Returns a whole page with this title and the reports' style sheet, around these pieces of HTML."""
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">'
        f"<title>{escape(title)}</title>"
        f"<style>{files(__package__).joinpath('style.css').read_text('utf-8')}</style>"
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"
