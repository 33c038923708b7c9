"""Puts the report together. It loads nothing and runs no script; all of the user's text is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from datetime import date
from html import escape
from importlib.resources import files

from cybci import __version__
from cybci.core.analysis.history import History
from cybci.core.analysis.notes import Note
from cybci.core.analysis.recalibration import Advice
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.errors import counted
from cybci.core.games import GAMES
from cybci.views.advice import AFTER_CHANCE, TITLES, basis, headline, verdict, what_would_help
from cybci.views.figures import plain_text, whole_of
from cybci.views.report.contents import Part, contents
from cybci.views.report.summary import summary
from cybci.views.tables import cell_for_eye

_RUN_COLUMNS = (
    "date",
    "run",
    "kind",
    "game",
    "drill",
    "simulated",
    "accuracy",
    "chance",
    "rejection",
    "artifact",
    "hit_rate",
    "luck_hit_rate",
    "race_time_s",
    "no_control_race_time_s",
    "command_precision",
    "distance_m",
)
_SIMULATED_BANNER = (
    '<p class="banner">Simulated: these figures are of a simulated pilot, and say nothing of a real one.</p>'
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


def _figure(part: Part, simulated: bool) -> str:
    if part.figure is None:
        return _section(part.title, _quiet(part.without)) if part.without else ""
    if simulated:  # In the image itself, which may be copied out of the page.
        part.figure.supxlabel("simulated", x=0.995, ha="right", color="grey", fontsize=8)
    image = io.BytesIO()
    part.figure.savefig(image, format="png", dpi=150, bbox_inches=whole_of(part.figure), metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img alt="{escape(part.title)}" src="{source}">'
    return _section(part.title, f"<figure>{picture}<figcaption>{escape(part.caption)}</figcaption></figure>")


def _advice(advice: Advice | None, steps: Sequence[str]) -> str:
    if advice is None:
        return '<section id="advice" class="unsure"><h2>No advice yet</h2><p>No session could be judged.</p></section>'
    if advice.recalibrate:
        style = "recalibrate"
    elif advice.warnings or advice.criteria["accuracy"].met is None:
        style = "unsure"
    else:
        style = "keep"
    criteria = ((TITLES[name], verdict(own).replace(" ", "\xa0"), own.detail) for name, own in advice.criteria.items())
    parts = [f"<h2>{escape(headline(advice))}</h2>", _quiet(basis(advice))]
    parts += [f"<p>{escape(AFTER_CHANCE)}</p>"] if advice.never_beat_chance else []
    parts.append(_table(("Criterion for recalibration", "Verdict", "Why"), criteria))
    parts += [f"<p><strong>Warning:</strong> {escape(warning.detail)}</p>" for warning in advice.warnings]
    if advice.alternatives:
        rows = ((own.detail, f"{own.accuracy:.0%}") for own in advice.alternatives)
        parts.append(_table(("Other decoders, tested on the same session", "Accuracy"), rows))
        conclusion, command = what_would_help(advice)
        parts += [f"<p>{escape(conclusion)}</p>", _shell_lines([command] if command else [])]
    if steps:
        parts += ["<p>To recalibrate:</p>", _shell_lines(steps)]
    return f'<section id="advice" class="{style}">{"".join(parts)}</section>'


def _shell_lines(lines: Sequence[str]) -> str:
    return "<pre>" + escape("\n".join(lines)) + "</pre>" if lines else ""


def report_page(
    pilot: str,
    history: History,
    signals: ReportSignals,
    advice: Advice | None,
    steps: Sequence[str],
    notes: Sequence[Note],
    problems: Sequence[str],
    today: date,
) -> str:
    rows = history.rows
    simulated = any(row.simulated for row in rows)
    sessions = len(set(history.days))
    span = (
        f"{counted(len(rows), 'run')} in {counted(sessions, 'session')}, "
        f"up to {rows[-1].date}. Made on {today} by cybci {__version__}."
    )
    uses = [(f"From {rows[decoder['row']].date}", decoder) for decoder in history.decoders]
    if history.scored_by:
        uses.append(("To score the runs that were recorded without one", history.scored_by))
    decoders = [(use, decoder["id"].replace("-", "\u2011"), decoder["reads"]) for use, decoder in uses]
    remarks = [
        (f"{note.time:%Y-%m-%d %H:%M}", note.self_report.replace(" ", "\xa0"), note.text) for note in reversed(notes)
    ]
    played = [GAMES[name] for name in dict.fromkeys(row.game for row in rows) if name]
    columns = [*_RUN_COLUMNS, *(column for game in played for column in list(game.charted)[:1]), "end"]
    runs = _table(columns, ([row.columns().get(column) for column in columns] for row in reversed(rows)))
    with plain_text():
        figures = [_figure(part, simulated) for part in contents(history, signals)]
    sentences = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in summary(history, advice))
    body = [
        f"<h1>{escape(pilot)}</h1>{_quiet(span)}",
        _SIMULATED_BANNER if simulated else "",
        f'<section id="summary">{sentences}</section>',
        _advice(advice, steps),
        _section("Left out", f"<ul>{''.join(f'<li>{escape(problem)}</li>' for problem in problems)}</ul>")
        if problems
        else "",
        *figures,
        _section(
            "Decoders and their features",
            _table(("Used", "Decoder", "Features"), decoders) if decoders else _quiet("No run with a decoder yet."),
        ),
        _section("Notes", _table(("When", "Self-report", "Note"), remarks) if remarks else _quiet("No notes yet.")),
        _section("Runs", f"<details><summary>All runs, newest first</summary>{runs}</details>"),
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width"><meta '
        f'http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(pilot)}: BCI "
        f"training</title><style>{files(__package__).joinpath('style.css').read_text('utf-8')}</style>"
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"
