"""Puts together the page that explains one race."""

from collections.abc import Iterator
from html import escape
from itertools import pairwise
from typing import NamedTuple

from cybci import __version__
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted, listing
from cybci.core.games.track.blame import Remedy
from cybci.core.games.track.losses import Cause, CommandVerdict, RaceAccount
from cybci.core.games.track.rules import LIMIT_S, TrackRules
from cybci.core.games.track.timeline import LINK
from cybci.core.games.view import IDLE
from cybci.core.progress.records import GameRecord
from cybci.core.recording import Finish
from cybci.views.report.markup import (
    bar,
    document,
    paragraph_with_code,
    scrolling,
    section,
    simulated_banner,
    small_print,
    table,
)
from cybci.views.report.race_advice import best_change
from cybci.views.report.race_chart import LEAST_SHOWN_LOSS_S, race_chart
from cybci.views.report.summary import covered_text

WHOLE_PAGES = 20
"""The number of latest races and drills that the report explains in full. The earlier ones get a brief page."""
_CAUSE_MEANINGS = {
    Cause.LATE: "The racer was waiting for the command that its section asked for.",
    Cause.WRONG: "A wrong command had been sent, and the right one had not yet followed.",
    Cause.FALSE: "A command had been sent where the track asked for none.",
    Cause.BLOCKED: "The racer was waiting while an artifact gate or a faulty electrode blocked commands.",
}
_SIGNS = {CommandVerdict.RIGHT: "✓", CommandVerdict.FIRST_HALF: "½"}


class ExplainedRace(NamedTuple):
    """One race or drill, with all that its page needs."""

    row: MetricsRow
    account: RaceAccount
    game: TrackRules
    decoder: Decoder | None
    record: GameRecord | None
    """The race's result, or None if it was stopped before its end."""


def race_page(race: ExplainedRace, remedy: Remedy | None) -> str:
    """Returns a whole HTML document that explains where one race's time went.

    `remedy` says how to fit the decoder's integrator and thresholds, and is suggested if they made the commands too
    slow.
    """
    name = race.row.run
    made_by = small_print(f"This page was made by cybci {__version__}.")
    return document(f"{name}: one race", [f"<h1>{escape(name)}</h1>", race_explanation(race, remedy), made_by])


def race_explanation(race: ExplainedRace, remedy: Remedy | None, *, is_brief: bool = False) -> str:
    """Returns the HTML that explains one race, for its own page and for the report on the pilot's history.

    A brief explanation takes a third of the space. It lacks the charts of the evidence and of the time lost, the table
    of the sections, and the notes on the method.
    """
    row, account, game, decoder, record = race
    headline, advice = best_change(account, game, decoder, remedy)
    chart = scrolling(race_chart(account, game, decoder, simulated=row.simulated, is_brief=is_brief))
    parts = [
        small_print(_subtitle(row, game)),
        simulated_banner([row]),
        f'<p class="lead">{escape(" ".join(_opening_phrases(row, account, record)))}</p>',
        f'<section class="advice"><h2>{escape(headline)}</h2>{paragraph_with_code(" ".join(advice))}</section>',
    ]
    if is_brief:
        parts += [_cause_table(account), chart]
    else:
        notes = small_print(_caption(account, decoder)) + small_print(_gate_note(account, decoder))
        parts += [
            section("Where the time went", _cause_table(account) + small_print(_method_note(account))),
            section("The race", chart + notes),
            section("Each section", _section_table(account, game)),
        ]
    return "".join(parts)


def _subtitle(row: MetricsRow, game: TrackRules) -> str:
    """Returns the line that says when the race was run, in which game, and with which decoder."""
    facts = [game.name]
    if row.drill:
        facts.append(f"a drill of {row.drill}")
    if row.occasion:
        facts.append(row.occasion)
    if row.decoder:
        facts.append(f"decoder {row.decoder}")
    if row.figures.get("control"):
        facts.append(f"with its {row.figures['control']} control")
    if row.figures.get("spliced_from"):
        facts.append(f"spliced from {row.figures['spliced_from']}")
    return f"{row.date} {row.time[:5]}: {', '.join(facts)}."


def _opening_phrases(row: MetricsRow, account: RaceAccount, record: GameRecord | None) -> Iterator[str]:
    """Yields the phrases of the first paragraph of a race's page.

    The paragraph compares the race's time with that of a perfect race, and with the no-control (chance) baseline.
    """
    timeline = account.timeline
    noun = "drill" if row.drill else "race"
    perfect = f"{account.perfect_s:.1f} s"
    if not timeline.on_our_track:
        perfect = f"about {perfect}"
    if timeline.is_timed:
        yield f"The {noun} took {timeline.seconds:.1f} s. A perfect {noun} takes {perfect},"
    else:
        if timeline.ending == Finish.FINISHED:
            yield f"The game did not report a time. The last section ended after {timeline.seconds:.1f} s."
        elif timeline.ending == Finish.TIME_LIMIT:
            yield f"The {noun} was not finished in the {timeline.seconds:.0f} s allowed."
            if record and record.covered:
                yield f"It covered {covered_text(record.covered)} of the track."
        else:
            yield f"The {noun} has no recorded finish, so only its first {timeline.seconds:.1f} s are known."
        yield f"A perfect {noun} covers the same distance in {perfect},"
    yield f"so {sum(account.rounded_s.values()):.1f} s were lost."
    if row.figures.get("over_limit"):
        yield f"The time is over the competition's limit of {LIMIT_S:g} s."
    baseline_s = row.figures.get(f"no_control_{noun}_time_s")
    if baseline_s:
        whole = "" if timeline.is_timed else " to reach the finish"
        where = "" if timeline.on_our_track else " on cybci's own track"
        yield (
            f"If the same commands bore no relation to the track (the no-control baseline), the {noun} would take "
            f"{baseline_s:.0f} s{whole}{where}."
        )
    rate = row.figures.get("heart_rate_bpm")
    if rate:
        yield f"The pilot's heart rate was {rate:.0f} beats per minute."


def _cause_table(account: RaceAccount) -> str:
    """Returns a table of the seconds that a race lost to late, wrong, false and blocked commands, and their total."""
    total = sum(account.rounded_s.values())
    rows = [
        [
            f"{cause.capitalize()} commands",
            bar(lost / (total or 1), cause, f"{lost:.1f} s"),
            _CAUSE_MEANINGS[cause],
        ]
        for cause, lost in account.rounded_s.items()
    ]
    if not account.timeline.frames:  # The last cause is blocked commands, which only the frames show.
        rows[-1][1:] = ["not known", "This run has no decoder output, so any such time counts under the other causes."]
    last_row = ("All", f"{total:.1f} s", "This total is the difference from a perfect race.")
    return table(("Cause", "Time lost", "What was happening"), [*rows, last_row])


def _method_note(account: RaceAccount) -> str:
    """Returns the note that explains how the time lost against a perfect race was worked out."""
    sentences = ["In a perfect race, each right command comes just as its section begins, and no other command comes."]
    if account.has_pairs:
        sentences.append(
            "One action takes a pair of commands. The first command of a pair does not count as wrong, and the wait "
            "for the second counts as time lost to late commands."
        )
    if not account.timeline.on_our_track:
        sentences.append(
            "This game's track or speeds differ from those of cybci's built-in game, so the seconds lost are "
            "estimates, based on the time spent in each section."
        )
    return " ".join(sentences)


def _caption(account: RaceAccount, decoder: Decoder | None) -> str:
    """Returns the caption of the race's chart."""
    caption = (
        "The top chart has a row for each action. A section is drawn in the row of the action that it asks for, and a "
        "command in the row of the action that it sent."
    )
    if account.timeline.frames:
        caption += (
            " When the evidence for a task reaches its threshold, cybci sends a command, unless it has only just sent "
            "one."
        )
        if decoder and account.has_pairs and decoder.control.second_share < 1:
            caption += " The second command of a pair needs less evidence."
    return caption


def _gate_note(account: RaceAccount, decoder: Decoder | None) -> str:
    """Returns the note on how often and how long commands were blocked, and on any faulty electrodes."""
    frames = account.timeline.frames
    if not frames:
        return "This run has no decoder output, so the chart cannot show the evidence or the gates."
    gates = ""
    if decoder and decoder.gates:
        gates = f"The decoder has these artifact gates: {listing(gate.kind for gate in decoder.gates)}. "
    elif decoder:
        gates = "The decoder has no artifact gate. "
    blocked_s = sum(span.stop - span.start for span in account.blocked)
    faults = dict.fromkeys(f"{name} was {fault}" for frame in frames for name, fault in frame.faults.items())
    fault_sentence = f" {listing(faults)}." if faults else ""
    return (
        f"{gates}Commands were blocked {counted(len(account.blocked), 'time')}, for {blocked_s:.1f} s in all. "
        f"Blocking costs time only while the racer is waiting for a command.{fault_sentence}"
    )


def _section_table(account: RaceAccount, game: TrackRules) -> str:
    """Returns a table with each track section's time, the seconds lost there by cause, and the commands sent in it.

    A real game's short link between two sections is counted with the section before it. The track's start and end get a
    row only if they had a command or cost time.
    """
    legs = account.timeline.legs
    causes = [cause for cause in Cause if account.timeline.frames or cause != Cause.BLOCKED]
    first_legs = [index for index, leg in enumerate(legs) if leg.kind != LINK or not index]
    rows = []
    number = 0
    for first, following in pairwise([*first_legs, len(legs)]):
        leg, joined_legs = legs[first], range(first, following)
        is_section = leg.kind in (*game.actions, IDLE)
        number += is_section
        sent = [
            f"{_SIGNS.get(command.verdict, '✗')}\xa0{command.action}\xa0{command.t - leg.start:.1f}"
            for command in account.commands
            if command.leg in joined_legs
        ]
        seconds = (sum(account.lost_s(cause, index) for index in joined_legs) for cause in causes)
        lost = [f"{lost_s:.1f}" if lost_s >= LEAST_SHOWN_LOSS_S else "" for lost_s in seconds]
        if is_section or sent or any(lost):
            time = f"{legs[joined_legs[-1]].stop - leg.start:.1f}"
            rows.append([number if is_section else "", leg.kind, time, *lost, "  ".join(sent)])
    titles = (
        "",
        "Section",
        "Time",
        *(cause.capitalize() for cause in causes),
        "Commands, with their times into the section",
    )
    key = small_print(
        "All times are in seconds. The columns after Time give the time lost to each cause. ✓ marks a right command, "
        "✗ a wrong or a false one, and ½ the first command of a pair."
    )
    return table(titles, rows, style="figures") + key
