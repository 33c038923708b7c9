"""Puts together the report of a pilot's history."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from html import escape
from typing import NamedTuple

from cybci import __version__
from cybci.core.analysis.day_log import LogLine
from cybci.core.analysis.history import History
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.notes import Note
from cybci.core.analysis.recalibration import Advice
from cybci.core.analysis.report_signals import ReportSignals
from cybci.core.analysis.stamina import stamina_of
from cybci.core.errors import counted, listing
from cybci.core.games import GAMES
from cybci.views.advice import AFTER_CHANCE, CRITERION_TITLES, conclusion_of, verdict, what_would_help
from cybci.views.figures import plain_text
from cybci.views.report.contents import FigureSection, racing_sections, signal_sections
from cybci.views.report.days import days_section
from cybci.views.report.markup import (
    Markup,
    bullet_list,
    document,
    paragraphs,
    picture,
    section,
    simulated_banner,
    small_print,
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
"""The columns that the report's table of runs always has."""
_OCCASIONAL_COLUMNS = ("occasion", "drill_time_s", "no_control_drill_time_s", "heart_rate_bpm", "spliced_from")
"""The columns that the report's table of runs has only if some run has a value in them."""


class FolderDetails(NamedTuple):
    """What the report shows of a pilot's folder, besides its runs."""

    name: str
    notes: Sequence[Note]
    changes: Sequence[tuple[datetime, str, str]]
    """The time, the decoder's id and the reason, for each change of the current decoder."""
    by_session: bool
    """Whether `cybci session` looks after this folder's calibration and training."""
    logs: Mapping[str, Sequence[LogLine]]
    """The log of each day that `cybci session` led, by its date."""


def _figure_section(content: FigureSection, simulated: bool) -> str:
    """Returns a section with the figure or else its placeholder, or an empty string if there is neither."""
    if content.figure is not None:
        return section(content.title, picture(content.figure, content.title, content.caption, simulated=simulated))
    if content.placeholder:
        return section(content.title, small_print(content.placeholder))
    return ""


def _decoder_table(history: History, folder: FolderDetails) -> str:
    """Returns a table of each change of the current decoder, and of any other decoder used in a run or to score one."""
    features = {decoder["id"]: decoder["reads"] for decoder in (*history.decoders, history.scored_by) if decoder}
    changes = [(time.date().isoformat(), name, reason) for time, name, reason in folder.changes]
    for decoder in history.decoders:
        day = history.rows[decoder["row"]].date
        was_made_current = any(
            name == decoder["id"] and time.date().isoformat() <= day for time, name, _ in folder.changes
        )
        if not was_made_current:
            changes.append(
                (
                    day,
                    decoder["id"],
                    "It was chosen by name for a run." if folder.changes else "",
                )
            )
    uses = [(f"From {day}", name, reason) for day, name, reason in sorted(changes, key=lambda change: change[0])]
    if history.scored_by:
        reason = "It scored those runs afterwards, and was not in use when they were recorded."
        uses.append(("For runs without a decoder", history.scored_by["id"], reason))
    rows = [
        (use, Markup(f"<code>{escape(name)}</code>"), why, features.get(name, "No run has used it yet."))
        for use, name, why in uses
    ]
    if not rows:
        return small_print("No run has used a decoder yet.")
    return table(("Used", "Decoder", "Why", "Features"), rows)


def _advice_section(advice: Advice | None, steps: Sequence[str], by_session: bool) -> str:
    """Returns the box with the advice on recalibration. `steps` are the shell lines that would recalibrate."""
    if advice is None:
        return '<section id="advice" class="unsure"><h2>No advice yet</h2><p>No session could be judged.</p></section>'
    if advice.recalibrate:
        style = "recalibrate"
    elif advice.warnings or advice.criteria["accuracy"].met is None:
        style = "unsure"
    else:
        style = "keep"
    criteria = (
        (CRITERION_TITLES[name], verdict(criterion).replace(" ", "\xa0"), criterion.detail)
        for name, criterion in advice.criteria.items()
    )
    headline, criteria_count = conclusion_of(advice)
    parts = [f"<h2>{escape(headline)}</h2>", small_print(f"{criteria_count} {_basis_sentences(advice)}".lstrip())]
    if advice.never_beat_chance:
        parts.append(f"<p>{escape(AFTER_CHANCE)}</p>")
    parts.append(table(("Criterion for a new calibration", "Result", "Why"), criteria))
    parts += [f"<p><strong>Warning:</strong> {escape(warning.detail)}</p>" for warning in advice.warnings]
    if advice.alternatives:
        rows = ((alternative.detail, f"{alternative.accuracy:.0%}") for alternative in advice.alternatives)
        parts.append(table(("Other decoders, tested on the same session", "Accuracy"), rows))
        conclusion, command = what_would_help(advice)
        parts.append(f"<p>{escape(conclusion)}</p>")
        if command:
            parts.append(_shell_lines([command]))
    if steps:
        if by_session:
            introduction = "The next cybci session recalibrates by itself. To recalibrate by hand, run these commands:"
        else:
            introduction = "To recalibrate, run these commands:"
        parts += [paragraphs([introduction]), _shell_lines(steps)]
    return f'<section id="advice" class="{style}">{"".join(parts)}</section>'


def _basis_sentences(advice: Advice) -> str:
    """Returns the sentences that name the session, the decoder and the runs on which the advice is based."""
    session = "simulated session" if advice.simulated else "session"
    decoder = f"The decoder is {advice.decoder}." if advice.decoder else "The decoder is not known."
    runs = f"These runs were judged: {listing(advice.runs)}." if advice.runs else "No run was judged."
    return f"This advice is based on the {session} of {advice.session}. {decoder} {runs}"


def _shell_lines(lines: Sequence[str]) -> str:
    return "<pre>" + escape("\n".join(lines)) + "</pre>"


def page_without_runs(name: str, logs: Mapping[str, Sequence[LogLine]]) -> str:
    """Returns the report of a pilot who has no run yet, which holds only any logs of `cybci session`."""
    body = [f"<h1>{escape(name)}</h1>{small_print('No run has been recorded yet.')}", days_section(logs)]
    return document(f"{name}: BCI training", body)


def _run_table(rows: Sequence[MetricsRow]) -> str:
    """Returns a table of all runs, newest first, with a column for the first of each played game's own measures."""
    played = [GAMES[name] for name in dict.fromkeys(row.game for row in rows) if name]
    filled = {name for row in rows for name, value in row.columns().items() if value is not None}
    columns = [*_RUN_COLUMNS, *(column for game in played for column in list(game.charted)[:1])]
    if any(row.figures.get("over_limit") for row in rows):
        columns.insert(columns.index("no_control_race_time_s") + 1, "over_limit")
    columns += [*(column for column in _OCCASIONAL_COLUMNS if column in filled), "end"]
    return table(columns, ([row.columns().get(column) for column in columns] for row in reversed(rows)))


def _note_table(notes: Sequence[Note]) -> str:
    """Returns a table of the notes on the pilot's sessions, newest first, or a line that says that there are none."""
    if not notes:
        return small_print("There are no notes yet.")
    rows = [
        (f"{note.time:%Y-%m-%d %H:%M}", note.self_report.replace(" ", "\xa0"), note.text) for note in reversed(notes)
    ]
    return table(("When", "Self-report", "Note"), rows)


def report_page(
    folder: FolderDetails,
    history: History,
    signals: ReportSignals,
    advice: Advice | None,
    steps: Sequence[str],
    problems: Sequence[str],
    today: date,
) -> str:
    """Returns the whole report on a pilot as HTML. The history must have at least one run.

    `steps` are the shell lines that would recalibrate, and `problems` say what had to be left out of the report.
    """
    rows = history.rows
    simulated = any(row.simulated for row in rows)
    sessions = len(set(history.days))
    span = (
        f"This report covers {counted(len(rows), 'run')} in {counted(sessions, 'session')}, "
        f"up to {rows[-1].date}. It was made on {today} by cybci {__version__}."
    )
    with plain_text():
        figures = [
            *(_figure_section(content, simulated) for content in racing_sections(history)),
            *occasion_sections(history),
            stamina_section(stamina_of(history, folder.notes), simulated=simulated),
            *(_figure_section(content, simulated) for content in signal_sections(history, signals)),
        ]
    sentences = paragraphs(summary(history, advice, by_session=folder.by_session))
    body = [
        f"<h1>{escape(folder.name)}</h1>{small_print(span)}",
        simulated_banner(rows),
        f'<section id="summary">{sentences}</section>',
        _advice_section(advice, steps, folder.by_session),
        section("Left out of this report", bullet_list(problems)) if problems else "",
        days_section(folder.logs),
        *figures,
        section("Decoders and their features", _decoder_table(history, folder)),
        section("Notes", _note_table(folder.notes)),
        section("Runs", f"<details><summary>All runs, newest first</summary>{_run_table(rows)}</details>"),
    ]
    return document(f"{folder.name}: BCI training", body)
