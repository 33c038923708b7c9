"""Puts together the report of a pilot's history."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from html import escape
from typing import NamedTuple

from cybci import __version__
from cybci.core.analysis.day_log import LogLine
from cybci.core.analysis.history import History
from cybci.core.analysis.notes import Note
from cybci.core.analysis.recalibration import Advice
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.analysis.stamina import stamina_of
from cybci.core.errors import counted
from cybci.core.games import GAMES
from cybci.views.advice import AFTER_CHANCE, TITLES, basis, headline, verdict, what_would_help
from cybci.views.figures import plain_text
from cybci.views.report.contents import Part, racing_parts, signal_parts
from cybci.views.report.days import days_section
from cybci.views.report.markup import (
    Markup,
    document,
    listed,
    paragraphs,
    picture,
    quiet,
    section,
    simulated_banner,
    table,
)
from cybci.views.report.occasions import occasion_sections
from cybci.views.report.stamina import stamina_section
from cybci.views.report.summary import summary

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
_OCCASIONAL_COLUMNS = ("occasion", "drill_time_s", "no_control_drill_time_s", "heart_rate_bpm", "spliced_from")


class Folder(NamedTuple):
    """What a pilot's folder holds besides its runs."""

    name: str
    notes: Sequence[Note]
    changes: Sequence[tuple[datetime, str, str]]
    """When each decoder became the current one, its id, and why."""
    by_session: bool
    """Whether `session` calibrates and trains for it."""
    logs: Mapping[str, Sequence[LogLine]]


def _figure(part: Part, simulated: bool) -> str:
    if part.figure is None:
        return section(part.title, quiet(part.without)) if part.without else ""
    return section(part.title, picture(part.figure, part.title, part.caption, simulated=simulated))


def _decoders(history: History, folder: Folder) -> str:
    """Each change of the current one, and each other decoder that drove a run."""
    reads = {own["id"]: own["reads"] for own in (*history.decoders, history.scored_by) if own}
    changes = [(time.date().isoformat(), name, reason) for time, name, reason in folder.changes]
    for decoder in history.decoders:
        day = history.rows[decoder["row"]].date
        if not any(name == decoder["id"] and time.date().isoformat() <= day for time, name, _ in folder.changes):
            changes.append((day, decoder["id"], "Named for a run." if folder.changes else ""))
    uses = [(f"From {day}", name, reason) for day, name, reason in sorted(changes, key=lambda change: change[0])]
    if history.scored_by:
        uses.append(("For runs without one", history.scored_by["id"], "It scores them, and did not drive them."))
    rows = [
        (use, Markup(f"<code>{escape(name)}</code>"), why, reads.get(name, "It has no run yet."))
        for use, name, why in uses
    ]
    return table(("Used", "Decoder", "Why", "Features"), rows) if rows else quiet("No run with a decoder yet.")


def _advice(advice: Advice | None, steps: Sequence[str], by_session: bool) -> str:
    if advice is None:
        return '<section id="advice" class="unsure"><h2>No advice yet</h2><p>No session could be judged.</p></section>'
    if advice.recalibrate:
        style = "recalibrate"
    elif advice.warnings or advice.criteria["accuracy"].met is None:
        style = "unsure"
    else:
        style = "keep"
    criteria = ((TITLES[name], verdict(own).replace(" ", "\xa0"), own.detail) for name, own in advice.criteria.items())
    parts = [f"<h2>{escape(headline(advice))}</h2>", quiet(basis(advice))]
    parts += [f"<p>{escape(AFTER_CHANCE)}</p>"] if advice.never_beat_chance else []
    parts.append(table(("Criterion for recalibration", "Verdict", "Why"), criteria))
    parts += [f"<p><strong>Warning:</strong> {escape(warning.detail)}</p>" for warning in advice.warnings]
    if advice.alternatives:
        rows = ((own.detail, f"{own.accuracy:.0%}") for own in advice.alternatives)
        parts.append(table(("Other decoders, tested on the same session", "Accuracy"), rows))
        conclusion, command = what_would_help(advice)
        parts += [f"<p>{escape(conclusion)}</p>", _shell_lines([command] if command else [])]
    if steps:
        how = "The next cybci session recalibrates by itself. To do it by hand:" if by_session else "To recalibrate:"
        parts += [paragraphs([how]), _shell_lines(steps)]
    return f'<section id="advice" class="{style}">{"".join(parts)}</section>'


def _shell_lines(lines: Sequence[str]) -> str:
    return "<pre>" + escape("\n".join(lines)) + "</pre>" if lines else ""


def page_without_runs(name: str, logs: Mapping[str, Sequence[LogLine]]) -> str:
    body = [f"<h1>{escape(name)}</h1>{quiet('No run has been recorded yet.')}", days_section(logs)]
    return document(f"{name}: BCI training", body)


def report_page(
    folder: Folder,
    history: History,
    signals: ReportSignals,
    advice: Advice | None,
    steps: Sequence[str],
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
    remarks = [
        (f"{note.time:%Y-%m-%d %H:%M}", note.self_report.replace(" ", "\xa0"), note.text)
        for note in reversed(folder.notes)
    ]
    played = [GAMES[name] for name in dict.fromkeys(row.game for row in rows) if name]
    filled = {name for row in rows for name, value in row.columns().items() if value is not None}
    columns = [*_RUN_COLUMNS, *(column for game in played for column in list(game.charted)[:1])]
    if any(row.figures.get("over_limit") for row in rows):
        columns.insert(columns.index("no_control_race_time_s") + 1, "over_limit")
    columns += [*(column for column in _OCCASIONAL_COLUMNS if column in filled), "end"]
    runs = table(columns, ([row.columns().get(column) for column in columns] for row in reversed(rows)))
    with plain_text():
        figures = [
            *(_figure(part, simulated) for part in racing_parts(history)),
            *occasion_sections(history),
            stamina_section(stamina_of(history, folder.notes), simulated=simulated),
            *(_figure(part, simulated) for part in signal_parts(history, signals)),
        ]
    sentences = paragraphs(summary(history, advice, by_session=folder.by_session))
    body = [
        f"<h1>{escape(folder.name)}</h1>{quiet(span)}",
        simulated_banner(rows),
        f'<section id="summary">{sentences}</section>',
        _advice(advice, steps, folder.by_session),
        section("Left out", listed(problems)) if problems else "",
        days_section(folder.logs),
        *figures,
        section("Decoders and their features", _decoders(history, folder)),
        section("Notes", table(("When", "Self-report", "Note"), remarks) if remarks else quiet("No notes yet.")),
        section("Runs", f"<details><summary>All runs, newest first</summary>{runs}</details>"),
    ]
    return document(f"{folder.name}: BCI training", body)
