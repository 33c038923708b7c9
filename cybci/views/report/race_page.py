"""Puts together the page that explains one race."""

from collections.abc import Iterator
from html import escape
from itertools import pairwise

from cybci import __version__
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted, listing
from cybci.core.games.track.blame import Remedy
from cybci.core.games.track.losses import Cause, CommandVerdict, RaceAccount
from cybci.core.games.track.rules import LIMIT_S, TrackRules
from cybci.core.games.track.timeline import LINK
from cybci.core.games.view import IDLE
from cybci.core.recording import Finish
from cybci.views.figures import plain_text
from cybci.views.report.markup import (
    bar,
    document,
    paragraph_with_code,
    paragraphs,
    picture,
    section,
    simulated_banner,
    small_print,
    table,
)
from cybci.views.report.race_advice import best_change
from cybci.views.report.race_chart import CAUSE_COLOURS, LEAST_SHOWN_LOSS_S, race_chart

_CAUSE_MEANINGS = {
    Cause.LATE: "Waiting for a section's command.",
    Cause.WRONG: "From a wrong command until the right one.",
    Cause.FALSE: "After a command where none was asked for.",
    Cause.BLOCKED: "Waiting while a gate or a faulty electrode blocked.",
}
_SIGNS = {CommandVerdict.RIGHT: "✓", CommandVerdict.FIRST_HALF: "½"}


def race_page(
    row: MetricsRow, account: RaceAccount, game: TrackRules, decoder: Decoder | None, remedy: Remedy | None
) -> str:
    """Returns the HTML page that explains where one race's time went.

    `remedy` says how to fit the decoder's control settings, and is suggested if they prove to have been too slow.
    """
    headline, advice = best_change(account, game, decoder, remedy)
    with plain_text():
        chart = picture(
            race_chart(account, game, decoder), "The race", _caption(account, decoder), simulated=row.simulated
        )
    body = [
        f"<h1>{escape(row.run)}</h1>{small_print(_subtitle(row, game))}",
        simulated_banner([row]),
        f'<section id="summary">{paragraphs([" ".join(_opening_phrases(row, account))])}</section>',
        f'<section id="advice"><h2>{escape(headline)}</h2>{paragraph_with_code(" ".join(advice))}</section>',
        section("Where the time went", _cause_table(account) + small_print(_method_note(account))),
        section("The race", chart + small_print(_gate_note(account, decoder))),
        section("Each section", _section_table(account, game)),
    ]
    return document(f"{row.run}: one race", body)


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
        facts.append(f"its {row.figures['control']} control")
    if row.figures.get("spliced_from"):
        facts.append(f"spliced from {row.figures['spliced_from']}")
    return f"{row.date} {row.time[:5]}: {', '.join(facts)}. Made by cybci {__version__}."


def _opening_phrases(row: MetricsRow, account: RaceAccount) -> Iterator[str]:
    """Yields the pieces of the first paragraph, which compares the race with a perfect one and with its baseline."""
    timeline = account.timeline
    noun = "drill" if row.drill else "race"
    perfect = f"{account.perfect_s:.1f} s"
    if not timeline.on_our_track:
        perfect = f"about {perfect}"
    if timeline.is_timed:
        yield f"The {noun} took {timeline.seconds:.1f} s. A perfect one takes {perfect},"
    else:
        if timeline.ending == Finish.FINISHED:
            yield f"The game gave no time. Its last section ended after {timeline.seconds:.1f} s."
        elif timeline.ending == Finish.TIME_LIMIT:
            yield f"The {noun} was not finished in the {timeline.seconds:.0f} s allowed."
        else:
            yield f"The {noun} has no finish, and is known for its first {timeline.seconds:.1f} s."
        yield f"A perfect one gets as far in {perfect},"
    yield f"so {sum(account.rounded_s.values()):.1f} s were lost."
    if row.figures.get("over_limit"):
        yield f"The time is over the competition's limit of {LIMIT_S:g} s."
    baseline_s = row.figures.get(f"no_control_{noun}_time_s")
    if baseline_s:
        whole = "" if timeline.is_timed else " to the finish"
        where = "" if timeline.on_our_track else " on cybci's own track"
        yield f"With no control, the same commands would take {baseline_s:.0f} s{whole}{where}."
    rate = row.figures.get("heart_rate_bpm")
    if rate:
        yield f"The pilot's heart beat {rate:.0f} times a minute."


def _cause_table(account: RaceAccount) -> str:
    """Returns a table of the seconds lost to each cause, and their total."""
    total = sum(account.rounded_s.values())
    rows = [
        [
            f"{cause.capitalize()} commands",
            bar(lost / (total or 1), CAUSE_COLOURS[cause], f"{lost:.1f} s"),
            _CAUSE_MEANINGS[cause],
        ]
        for cause, lost in account.rounded_s.items()
    ]
    if not account.timeline.frames:  # The last cause is blocked commands, which only the frames show.
        rows[-1][1:] = ["not known", "This run has no frames. Any such time is among the others."]
    return table(("Cause", "Lost", "When"), [*rows, ("All", f"{total:.1f} s", "The gap to a perfect race.")])


def _method_note(account: RaceAccount) -> str:
    """Returns the note that explains how the lost time was worked out."""
    sentences = ["A perfect race has each right command as its section begins, and no other."]
    if account.has_pairs:
        sentences.append("The first command of a pair is not wrong: the wait for the second counts as late.")
    if not account.timeline.on_our_track:
        sentences.append(
            "This game's track or speeds are not cybci's, so the seconds are estimates from the time in each section."
        )
    return " ".join(sentences)


def _caption(account: RaceAccount, decoder: Decoder | None) -> str:
    """Returns the caption of the race's chart."""
    caption = "Each section lies in the lane of the action that it asks for, and each command in the lane of its own."
    if account.timeline.frames:
        caption += " Evidence that reaches its threshold sends a command, unless one has only just gone."
        if decoder and account.has_pairs and decoder.control.second_share < 1:
            caption += " The second of a pair needs less."
    return caption


def _gate_note(account: RaceAccount, decoder: Decoder | None) -> str:
    """Returns the note on how often and how long commands were blocked, and on any faulty electrodes."""
    frames = account.timeline.frames
    if not frames:
        return "The run has no decoder's frames, so there is no evidence and no gate to show."
    gates = f"Gates: {listing(gate.kind for gate in decoder.gates)}. " if decoder else ""
    blocked_s = sum(span.stop - span.start for span in account.blocked)
    faults = dict.fromkeys(f"{name} was {fault}" for frame in frames for name, fault in frame.faults.items())
    fault_sentence = f" {listing(faults)}." if faults else ""
    return (
        f"{gates}Commands were blocked {counted(len(account.blocked), 'time')}, for {blocked_s:.1f} s in all. "
        f"That costs time only while a command is due.{fault_sentence}"
    )


def _section_table(account: RaceAccount, game: TrackRules) -> str:
    """Returns a table with each section's time, its losses by cause, and the commands sent in it.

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
    titles = ("", "Section", "Time", *(cause.capitalize() for cause in causes), "Commands, and how long into it")
    key = small_print("In seconds. ✓ right, ✗ wrong or false, ½ first of a pair.")
    return f'<div class="figures">{table(titles, rows)}</div>{key}'
