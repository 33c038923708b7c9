"""Puts together the page that explains one race."""

from collections.abc import Iterator
from html import escape
from itertools import pairwise

from cybci import __version__
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted, listing
from cybci.core.games.track.blame import Remedy
from cybci.core.games.track.losses import Account, Cause, Verdict
from cybci.core.games.track.rules import LIMIT_S, TrackRules
from cybci.core.games.track.timeline import LINK
from cybci.core.games.view import IDLE
from cybci.core.recording import Finish
from cybci.views.figures import plain_text
from cybci.views.report.markup import (
    bar,
    document,
    paragraphs,
    picture,
    quiet,
    section,
    simulated_banner,
    table,
    with_code,
)
from cybci.views.report.race_advice import best_change
from cybci.views.report.race_chart import CAUSE_COLOURS, race_chart

_MEANINGS = {
    Cause.LATE: "Waiting for a section's command.",
    Cause.WRONG: "From a wrong command until the right one.",
    Cause.FALSE: "After a command where none was asked for.",
    Cause.BLOCKED: "Waiting while a gate or a faulty electrode blocked.",
}
_SIGNS = {Verdict.RIGHT: "✓", Verdict.FIRST_HALF: "½"}


def race_page(
    row: MetricsRow, account: Account, game: TrackRules, decoder: Decoder | None, remedy: Remedy | None
) -> str:
    """Returns the page. `remedy` is what would mend the decoder's settings, should they prove to have been too slow."""
    control, original = row.figures.get("control"), row.figures.get("spliced_from")
    facts = [game.name, row.drill and f"a drill of {row.drill}", row.occasion, row.decoder and f"decoder {row.decoder}"]
    facts += [control and f"its {control} control", original and f"spliced from {original}"]
    about = f"{row.date} {row.time[:5]}: {', '.join(filter(None, facts))}. Made by cybci {__version__}."
    headline, advice = best_change(account, game, decoder, remedy)
    with plain_text():
        chart = picture(
            race_chart(account, game, decoder), "The race", _caption(account, decoder), simulated=row.simulated
        )
    body = [
        f"<h1>{escape(row.run)}</h1>{quiet(about)}",
        simulated_banner([row]),
        f'<section id="summary">{paragraphs([" ".join(_opening(row, account))])}</section>',
        f'<section id="advice"><h2>{escape(headline)}</h2>{with_code(" ".join(advice))}</section>',
        section("Where the time went", _causes(account) + quiet(_method(account))),
        section("The race", chart + quiet(_gates(account, decoder))),
        section("Each section", _sections(account, game)),
    ]
    return document(f"{row.run}: one race", body)


def _opening(row: MetricsRow, account: Account) -> Iterator[str]:
    timeline, noun = account.timeline, "drill" if row.drill else "race"
    perfect = f"{account.perfect_s:.1f} s" if timeline.on_our_track else f"about {account.perfect_s:.1f} s"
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
    if blind := row.figures.get(f"no_control_{noun}_time_s"):
        whole = "" if timeline.is_timed else " to the finish"
        where = "" if timeline.on_our_track else " on cybci's own track"
        yield f"With no control, the same commands would take {blind:.0f} s{whole}{where}."
    if rate := row.figures.get("heart_rate_bpm"):
        yield f"The pilot's heart beat {rate:.0f} times a minute."


def _causes(account: Account) -> str:
    total = sum(account.rounded_s.values())
    rows = [
        [
            f"{cause.capitalize()} commands",
            bar(lost / (total or 1), CAUSE_COLOURS[cause], f"{lost:.1f} s"),
            _MEANINGS[cause],
        ]
        for cause, lost in account.rounded_s.items()
    ]
    if not account.timeline.frames:
        rows[-1][1:] = ["not known", "This run has no frames. Any such time is among the others."]
    return table(("Cause", "Lost", "When"), [*rows, ("All", f"{total:.1f} s", "The gap to a perfect race.")])


def _method(account: Account) -> str:
    sentences = ["A perfect race has each right command as its section begins, and no other."]
    if account.has_pairs:
        sentences.append("The first command of a pair is not wrong: the wait for the second counts as late.")
    if not account.timeline.on_our_track:
        sentences.append(
            "This game's track or speeds are not cybci's, so the seconds are estimates from the time in each section."
        )
    return " ".join(sentences)


def _caption(account: Account, decoder: Decoder | None) -> str:
    caption = "Each section lies in the lane of the action that it asks for, and each command in the lane of its own."
    eased = (
        " The second of a pair needs less."
        if decoder and account.has_pairs and decoder.control.second_share < 1
        else ""
    )
    if account.timeline.frames:
        return f"{caption} Evidence that reaches its threshold sends a command, unless one has only just gone.{eased}"
    return caption


def _gates(account: Account, decoder: Decoder | None) -> str:
    if not (frames := account.timeline.frames):
        return "The run has no decoder's frames, so there is no evidence and no gate to show."
    gates = f"Gates: {listing(gate.kind for gate in decoder.gates)}. " if decoder else ""
    blocked_s = sum(span.stop - span.start for span in account.blocked)
    faults = dict.fromkeys(f"{name} was {fault}" for frame in frames for name, fault in frame.faults.items())
    return (
        f"{gates}Commands were blocked {counted(len(account.blocked), 'time')}, for {blocked_s:.1f} s in all. "
        f"That costs time only while a command is due.{f' {listing(faults)}.' if faults else ''}"
    )


def _sections(account: Account, game: TrackRules) -> str:
    """A real game's short link goes with the section before it. The start and the end show only if they cost time."""
    legs = account.timeline.legs
    causes = [cause for cause in Cause if account.timeline.frames or cause != Cause.BLOCKED]
    firsts = [index for index, leg in enumerate(legs) if leg.kind != LINK or not index]
    rows = []
    number = 0
    for first, following in pairwise([*firsts, len(legs)]):
        leg, joined = legs[first], range(first, following)
        is_section = leg.kind in (*game.actions, IDLE)
        number += is_section
        sent = [
            f"{_SIGNS.get(own.verdict, '✗')}\xa0{own.action}\xa0{own.t - leg.start:.1f}"
            for own in account.commands
            if own.leg in joined
        ]
        seconds = (sum(account.lost_s(cause, index) for index in joined) for cause in causes)
        lost = [f"{own:.1f}" if own >= 0.05 else "" for own in seconds]
        if is_section or sent or any(lost):
            time = f"{legs[joined[-1]].stop - leg.start:.1f}"
            rows.append([number if is_section else "", leg.kind, time, *lost, "  ".join(sent)])
    titles = ("", "Section", "Time", *(cause.capitalize() for cause in causes), "Commands, and how long into it")
    key = quiet("In seconds. ✓ right, ✗ wrong or false, ½ first of a pair.")
    return f'<div class="figures">{table(titles, rows)}</div>{key}'
