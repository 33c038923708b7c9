"""Puts the report together. It loads nothing and runs no script; all of the user's text is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from datetime import date
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from cybci import __version__
from cybci.core.analysis.history import History
from cybci.core.analysis.notes import Note
from cybci.core.analysis.recalibration import Advice
from cybci.views.advice import TITLES, basis, headline, verdict
from cybci.views.figures import plain_text
from cybci.views.report import charts
from cybci.views.tables import cell_for_eye

_MARKS = "Thin lines part the sessions, black ones mark a new decoder, and red dashes a long break."
_ENDS = (
    f"Boxes hold the first and the last {charts.ENDS} runs of each training period, "
    "or half of them where there are fewer."
)
_RUN_COLUMNS = (
    "date",
    "run",
    "kind",
    "simulated",
    "accuracy",
    "rejection",
    "artifact",
    "hit_rate",
    "race_time_s",
    "distance_m",
    "end",
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return (
            "<tr>"
            + "".join(
                f"<{tag}>{escape(cell if isinstance(cell, str) else cell_for_eye(cell))}</{tag}>" for cell in cells
            )
            + "</tr>"
        )

    return f"<table>{line('th', titles)}{''.join(line('td', row) for row in rows)}</table>"


def _section(title: str, body: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{body}</section>"


def _quiet(text: str) -> str:
    return f'<p class="quiet">{escape(text)}</p>'


def _figure(title: str, figure: Figure | None, caption: str, *, without: str, simulated: bool) -> str:
    if figure is None:
        return _section(title, _quiet(without))
    if simulated:  # In the image itself, which may be copied out of the page.
        figure.supxlabel("simulated", x=0.995, ha="right", color="grey", fontsize=8)
    figure.savefig(image := io.BytesIO(), format="png", dpi=150, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return _section(
        title, f'<figure><img alt="{escape(title)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'
    )


def _figures(history: History, simulated: bool) -> list[str]:
    with plain_text():
        parts = [
            (
                "Race and section times",
                charts.race_figure(history),
                f"A race that was not finished counts as 240 s, the limit. {_MARKS} {_ENDS}",
                "No race yet.",
            ),
            (
                "Accuracy and rejection",
                charts.accuracy_figure(history),
                "Labelled, artifact-free frames of runs that the decoder was not trained on. "
                "Grey dashes are each run's chance level.",
                "No run with a decoder yet.",
            ),
            (
                "Discriminancy by month",
                charts.scalp_figure(history),
                "How well each channel tells the classes apart, averaged over the month's runs. The nose is up.",
                "No run has two classes on channels with known places yet.",
            ),
            (
                "Between-class distance",
                charts.distance_figure(history, "bc"),
                "How far apart the classes lie within a run, against their spread. It grows as the pilot learns.",
                "No run has two classes yet.",
            ),
            (
                "Within-class distance",
                charts.distance_figure(history, "wc"),
                "How far each class has moved from the first run. "
                "A jump in the Riemann domain is an early sign that the decoder will stop fitting.",
                "It takes two runs with labelled frames.",
            ),
        ]
        return [
            _figure(title, figure, caption, without=without, simulated=simulated)
            for title, figure, caption, without in parts
        ]


def _advice(advice: Advice | None, steps: Sequence[str]) -> str:
    if advice is None:
        return '<section id="advice" class="unsure"><h2>No advice yet</h2><p>No session could be judged.</p></section>'
    style = (
        "recalibrate"
        if advice.recalibrate
        else "unsure"
        if advice.warnings or advice.criteria["accuracy"].met is None
        else "keep"
    )
    criteria = _table(
        ("Criterion", "Verdict", "Why"),
        ((TITLES[name], verdict(own).replace(" ", "\xa0"), own.detail) for name, own in advice.criteria.items()),
    )
    warnings = "".join(f"<p><strong>Warning:</strong> {escape(warning.detail)}</p>" for warning in advice.warnings)
    commands = "<pre>" + escape("\n".join(steps)) + "</pre>" if steps else ""
    return (
        '<section id="advice" '
        f'class="{style}"><h2>{escape(headline(advice))}</h2>{_quiet(basis(advice))}{criteria}{warnings}{commands}</section>'
    )


def report_page(
    pilot: str,
    history: History,
    advice: Advice | None,
    steps: Sequence[str],
    notes: Sequence[Note],
    problems: Sequence[str],
    today: date,
) -> str:
    rows, simulated = history.rows, sum(row["simulated"] for row in history.rows)
    sessions = len(set(history.days))
    span = (
        f"{len(rows)} run{'s' * (len(rows) > 1)} in {sessions} session{'s' * (sessions > 1)}, "
        f"up to {rows[-1]['date']}. Made on {today} by cybci {__version__}."
    )
    decoders = [(rows[own["row"]]["date"], own["id"].replace("-", "\u2011"), own["reads"]) for own in history.decoders]
    remarks = [
        (
            f"{note.time:%Y-%m-%d %H:%M}",
            {True: "difficulty", False: "no\xa0difficulty", None: ""}[note.difficulty],
            note.text,
        )
        for note in reversed(notes)
    ]
    runs = _table(_RUN_COLUMNS, ([row.get(column) for column in _RUN_COLUMNS] for row in reversed(rows)))
    body = [
        f"<h1>{escape(pilot)}</h1>{_quiet(span)}",
        '<p class="banner">Simulated: these figures are of a simulated pilot, and say nothing of a real one.</p>'
        * bool(simulated),
        _advice(advice, steps),
        _section("Left out", f"<ul>{''.join(f'<li>{escape(problem)}</li>' for problem in problems)}</ul>")
        * bool(problems),
        *_figures(history, bool(simulated)),
        _section(
            "Decoders and their features",
            _table(("First used", "Decoder", "Features"), decoders)
            if decoders
            else _quiet("No run with a decoder yet."),
        ),
        _section("Notes", _table(("When", "Self-report", "Note"), remarks) if remarks else _quiet("No notes yet.")),
        _section("Runs", f"<details><summary>All runs, newest first</summary>{runs}</details>"),
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><meta '
        f'http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(pilot)}: BCI "
        f"training</title><style>{files(__package__).joinpath('style.css').read_text()}</style>"
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"
