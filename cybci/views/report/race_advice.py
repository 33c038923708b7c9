"""The one change that would have saved most in a race."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median

from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import counted
from cybci.core.games.track.blame import Remedy, main_cause, readable_accuracy
from cybci.core.games.track.losses import Account, Cause, Loss, Verdict
from cybci.core.games.track.rules import TrackRules
from cybci.core.games.view import IDLE

_WORTH_A_CHANGE_S = 1.0
_TITLES = {
    Cause.LATE: "Send commands sooner",
    Cause.WRONG: "Send fewer wrong commands",
    Cause.FALSE: "Send nothing where no command is asked for",
    Cause.BLOCKED: "Keep the gates open while a command is due",
}


def best_change(
    account: Account, game: TrackRules, decoder: Decoder | None, remedy: Remedy | None
) -> tuple[str, list[str]]:
    """Returns a headline, and the sentences that say why and how. What is to be typed stands in backticks."""
    cause = max(Cause, key=account.lost_s)
    if (lost_s := account.rounded_s[cause]) < _WORTH_A_CHANGE_S:
        return "Nothing to change", ["No cause cost as much as a second."]
    accuracy = readable_accuracy(account, decoder.classes) if decoder else None
    if decoder and remedy and accuracy and main_cause(account) == Cause.LATE:
        kind = max(game.actions, key=lambda kind: _lost_in(account, kind))
        if _can_send(decoder, game, kind):
            return "Fit the settings: the commands came late", [
                f"The decoder read the pilot well, with {accuracy:.0%} of the frames right. So the wait for each "
                "command is down to the control settings, and not to the pilot.",
                f"The {kind} sections lost most, {_lost_in(account, kind):.1f} s.",
                *_waits(account, game, kind),
                f"{remedy.action}: `{remedy.command}`. Even so, a command takes a second or two to build up.",
            ]
    headline = f"{_TITLES[cause]}: up to {lost_s:.1f} s"
    losses = [loss for loss in account.losses if loss.cause == cause]
    if cause == Cause.BLOCKED:
        return headline, [
            "A gate or a faulty electrode held the evidence still while the racer waited for a command.",
            "Check the cap, and ask the pilot to blink and swallow once a command is in.",
        ]
    if cause == Cause.FALSE:
        sent = Counter(command.action for command in account.commands if command.verdict == Verdict.FALSE)
        action, count = sent.most_common(1)[0]
        advice = f"Drill rest with `cybci race --sections {IDLE}`, or raise that command's `--threshold`."
        if decoder and decoder.control_name == ControlName.RACE:
            advice = (
                "The race control allows such commands, so that the others come sooner. `cybci tune` weighs the two."
            )
        return headline, [f"{action.capitalize()} came {counted(count, 'time')} where nothing was asked for.", advice]
    kinds: dict[str, list[Loss]] = defaultdict(list)
    for loss in losses:
        kinds[account.timeline.legs[loss.leg].kind].append(loss)
    kind = max(game.actions, key=lambda kind: _total(kinds[kind]))
    where = f"The {kind} sections lost most to this, {_total(kinds[kind]):.1f} s."
    if decoder and not _can_send(decoder, game, kind):
        return headline, [where, f"These settings give the pilot no way to send {kind}. Choose another `--paradigm`."]
    if cause == Cause.WRONG and accuracy and decoder and decoder.control_name == ControlName.RACE:
        return headline, [
            where,
            f"The decoder read the pilot well, with {accuracy:.0%} of the frames right. The race control lets some "
            "wrong commands through, so that the right ones come sooner. `cybci tune` weighs the two.",
        ]
    how = _sooner(account, game, kind) if cause == Cause.LATE else _surer(account, game, kind, kinds[kind])
    return headline, [where, *how]


def _total(losses: Sequence[Loss]) -> float:
    return sum(loss.seconds for loss in losses)


def _lost_in(account: Account, kind: str) -> float:
    return _total([loss for loss in account.losses if account.timeline.legs[loss.leg].kind == kind])


def _can_send(decoder: Decoder, game: TrackRules, kind: str) -> bool:
    return kind in TaskMapping.of(game, decoder.classes, decoder.control).steerable(game)


def _waits(account: Account, game: TrackRules, kind: str) -> list[str]:
    """Returns sentences on how long the right command took in the sections of one kind, and how often it never came."""
    legs = {index: leg for index, leg in enumerate(account.timeline.legs) if leg.kind == kind}
    right = {index: t for index, t in account.first_right_commands.items() if index in legs}
    sentences = []
    if right:
        wait_s = median(t - legs[index].start for index, t in right.items())
        pair = ", as it takes a pair of commands" if account.has_pairs and kind == game.actions[-1] else ""
        sentences.append(f"There the right command typically came after {wait_s:.1f} s{pair}.")
    if len(right) < len(legs):
        sentences.append(f"In {len(legs) - len(right)} of the {len(legs)} it never came.")
    return sentences


def _sooner(account: Account, game: TrackRules, kind: str) -> list[str]:
    return [
        *_waits(account, game, kind),
        f"Drill them with `cybci race --sections {kind},{IDLE}`. No command can come at once, and lower thresholds "
        "bring more wrong ones: `cybci tune` weighs the two.",
    ]


def _surer(account: Account, game: TrackRules, kind: str, losses: Sequence[Loss]) -> list[str]:
    undone = [loss for loss in losses if loss.command and loss.command.verdict == Verdict.UNDOING]
    if _total(undone) > _total(losses) / 2:
        return [
            "Mostly the right command was in, and a later one undid it.",
            "Ask the pilot to relax once a command is in, or raise `--threshold`. `cybci tune` weighs its cost.",
        ]
    sent = Counter(
        command.action
        for command in account.commands
        if _is_wrong(command.verdict) and account.timeline.legs[command.leg].kind == kind
    )
    action, count = sent.most_common(1)[0] if sent else ("another command", 1)
    instead = f"There {action} came {counted(count, 'time')} in place of {kind}."
    if account.has_pairs and action == game.actions[-1]:
        return [
            instead,
            "Two commands were taken for a pair. Wait longer between them, or shorten `--sequence-window`.",
        ]
    return [
        instead,
        f"If the decoder leans to {action}, take a new baseline or ask `cybci recalib-check`. "
        f"Otherwise drill with `cybci race --sections {kind},{action}`.",
    ]


def _is_wrong(verdict: Verdict) -> bool:
    return verdict in (Verdict.WRONG, Verdict.UNDOING)
