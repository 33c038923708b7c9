"""Chooses the one change that would have saved most time in a race, and puts it into words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted
from cybci.core.games.track.blame import Remedy, accuracy_if_well_decoded, main_cause
from cybci.core.games.track.losses import Cause, CommandVerdict, Loss, RaceAccount
from cybci.core.games.track.rules import TrackRules
from cybci.core.games.view import IDLE

_LEAST_LOSS_S = 1.0
"""The seconds that one cause of lost time, such as late commands, must cost in a race before a change is suggested."""
_TITLES = {
    Cause.LATE: "Send commands sooner",
    Cause.WRONG: "Send fewer wrong commands",
    Cause.FALSE: "Send nothing where no command is asked for",
    Cause.BLOCKED: "Keep commands from being blocked",
}


class RaceAdvice(NamedTuple):
    """One suggested change after a race."""

    headline: str
    sentences: list[str]
    """The sentences that say why and how to make the suggested change. Anything to be typed stands in backticks."""


def best_change(account: RaceAccount, game: TrackRules, decoder: Decoder | None, remedy: Remedy | None) -> RaceAdvice:
    """Returns advice on whichever cost most time in a race: late, wrong, false or blocked commands.

    If the decoder classified the EEG well but its commands came late, the control settings (integrator and thresholds)
    are to blame. The advice is then `remedy`, which says how to fit them. A race under a decoder that is at chance
    gets neither praise nor blame.
    """
    if decoder and decoder.record.at_chance:
        sentences = ["This decoder was no better than chance when it was trained, so its commands may be guesses."]
        return RaceAdvice("The time lost says nothing about the pilot", sentences)
    cause = max(Cause, key=account.lost_s)
    lost_s = account.rounded_s[cause]
    if lost_s < _LEAST_LOSS_S:
        return RaceAdvice("Nothing needs to change", ["None of the causes below cost as much as one second."])
    accuracy = accuracy_if_well_decoded(account, decoder.classes) if decoder else None
    if decoder and remedy and accuracy and main_cause(account) == Cause.LATE:
        kind = max(game.actions, key=lambda kind: _lost_in_kind_s(account, kind))
        if _can_send(decoder, game, kind):
            sentences = [
                f"The decoder read the pilot well: it classified {accuracy:.0%} of the frames correctly. So the wait "
                "for each command is due to the control settings, and not to the pilot.",
                f"The {kind} sections lost the most time, {_lost_in_kind_s(account, kind):.1f} s in all.",
                *_wait_sentences(account, game, kind),
                "Even with the best settings, the evidence for a command takes a second or two to build up.",
                f"{remedy.action}: `{remedy.command}`",
            ]
            return RaceAdvice("Fit the control settings, because the commands came late", sentences)
    if cause == Cause.BLOCKED:
        sentences = [
            "An artifact gate or a faulty electrode blocked the decoder while the racer was waiting for a command.",
            "Check the cap, and ask the pilot to wait until a command has been sent before blinking or swallowing.",
        ]
    elif cause == Cause.FALSE:
        sentences = _advice_on_false_commands(account, decoder)
    else:
        sentences = _advice_on_worst_sections(account, game, decoder, cause, accuracy)
    return RaceAdvice(f"{_TITLES[cause]}, to save up to {lost_s:.1f} s", sentences)


def _advice_on_false_commands(account: RaceAccount, decoder: Decoder | None) -> list[str]:
    """Returns sentences on the action that came most often where none was asked for, and on how to send it less."""
    counts = Counter(command.action for command in account.commands if command.verdict == CommandVerdict.FALSE)
    action, count = counts.most_common(1)[0]
    if decoder and decoder.control_name == ControlName.RACE:
        advice = (
            "The race control allows some false commands, so that the right commands come sooner. "
            "`cybci tune` looks for the best balance between false commands and speed."
        )
    else:
        advice = f"Practise resting with `cybci race --sections {IDLE}`, or raise that command's `--threshold`."
    return [f"The command “{action}” came {counted(count, 'time')} where the track asked for none.", advice]


def _advice_on_worst_sections(
    account: RaceAccount, game: TrackRules, decoder: Decoder | None, cause: Cause, accuracy: float | None
) -> list[str]:
    """Returns advice on the kind of track section that lost most time to `cause`, which is late or wrong commands.

    `accuracy` is the share of decoder outputs that were right, or None unless that share was at least 65% and every
    task beat guessing.
    """
    losses_by_kind: dict[str, list[Loss]] = defaultdict(list)
    for loss in account.losses:
        if loss.cause == cause:
            losses_by_kind[account.timeline.legs[loss.leg].kind].append(loss)
    kind = max(game.actions, key=lambda kind: _total_s(losses_by_kind[kind]))
    lost_s = _total_s(losses_by_kind[kind])
    opening = f"The {kind} sections lost the most time to {cause} commands, {lost_s:.1f} s in all."
    if decoder and not _can_send(decoder, game, kind):
        return [opening, f"These settings give the pilot no way to send “{kind}”. Choose another `--paradigm`."]
    if cause == Cause.LATE:
        return [opening, *_advice_on_late_commands(account, game, kind)]
    if accuracy and decoder and decoder.control_name == ControlName.RACE:
        return [
            opening,
            f"The decoder read the pilot well: it classified {accuracy:.0%} of the frames correctly. The race control "
            "lets some wrong commands through, so that the right ones come sooner. `cybci tune` looks for the best "
            "balance between wrong commands and speed.",
        ]
    return [opening, *_advice_on_wrong_commands(account, game, kind, losses_by_kind[kind])]


def _total_s(losses: Sequence[Loss]) -> float:
    return sum(loss.seconds for loss in losses)


def _lost_in_kind_s(account: RaceAccount, kind: str) -> float:
    """Returns the seconds lost, to any cause, in a race's track sections of one kind."""
    return _total_s([loss for loss in account.losses if account.timeline.legs[loss.leg].kind == kind])


def _can_send(decoder: Decoder, game: TrackRules, kind: str) -> bool:
    """Returns whether the decoder's classes and paradigm can produce the action that this kind of section asks for."""
    return kind in TaskMapping.of(game, decoder.classes, decoder.control).steerable(game)


def _wait_sentences(account: RaceAccount, game: TrackRules, kind: str) -> list[str]:
    """Returns sentences on how long the right command took in the sections of one kind, and how often it never came."""
    legs = {index: leg for index, leg in enumerate(account.timeline.legs) if leg.kind == kind}
    right = {index: t for index, t in account.first_right_commands.items() if index in legs}
    sentences = []
    if right:
        wait_s = median(t - legs[index].start for index, t in right.items())
        needs_pair = account.has_pairs and kind == game.actions[-1]
        pair = ", because this action takes a pair of commands" if needs_pair else ""
        sentences.append(f"In those sections, the right command typically came after {wait_s:.1f} s{pair}.")
    if len(right) < len(legs):
        sentences.append(f"In {len(legs) - len(right)} of the {len(legs)} sections, the right command never came.")
    return sentences


def _advice_on_late_commands(account: RaceAccount, game: TrackRules, kind: str) -> list[str]:
    """Returns sentences on how late the commands came in the sections of one kind, and on what to do."""
    return [
        *_wait_sentences(account, game, kind),
        f"Practise those sections with `cybci race --sections {kind},{IDLE}`. Every command takes some time, and lower "
        "thresholds bring more wrong commands. `cybci tune` looks for the best balance between wrong commands and "
        "speed.",
    ]


def _advice_on_wrong_commands(account: RaceAccount, game: TrackRules, kind: str, losses: Sequence[Loss]) -> list[str]:
    """Returns sentences on the wrong commands behind these losses in one kind of section, and on what to do."""
    undone = [loss for loss in losses if loss.command and loss.command.verdict == CommandVerdict.UNDOING]
    if _total_s(undone) > _total_s(losses) / 2:
        return [
            "Most of that time was lost when the right command had been sent, and a later command undid it.",
            "Ask the pilot to relax once a command has been sent, or raise `--threshold`. A higher threshold has a "
            "cost in speed, which `cybci tune` takes into account.",
        ]
    sent = Counter(
        command.action
        for command in account.commands
        if _is_wrong(command.verdict) and account.timeline.legs[command.leg].kind == kind
    )
    if sent:
        action, count = sent.most_common(1)[0]
        sent_name = f"“{action}”"
    else:
        action, count = "another command", 1
        sent_name = action
    instead = f"In those sections, {sent_name} came {counted(count, 'time')} in place of “{kind}”."
    if account.has_pairs and action == game.actions[-1]:
        return [
            instead,
            "Two separate commands were taken for a pair. Ask the pilot to wait longer between commands, or shorten "
            "`--sequence-window`.",
        ]
    return [
        instead,
        f"If the decoder is biased towards {sent_name}, record a new baseline run, or run `cybci recalib-check`. "
        f"Otherwise practise with `cybci race --sections {kind},{action}`.",
    ]


def _is_wrong(verdict: CommandVerdict) -> bool:
    return verdict in (CommandVerdict.WRONG, CommandVerdict.UNDOING)
