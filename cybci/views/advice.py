"""Puts the advice on recalibration into words, for the terminal and the report."""

from typing import NamedTuple

from cybci.core.analysis.recalibration import Advice, Criterion
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import listing

AT_CHANCE = "This decoder is no better than chance. Do not give the pilot feedback from it."
AFTER_CHANCE = (
    "Check the signal with cybci record --check, record more runs, or look for other tasks with cybci screen."
)
"""The next steps to suggest for a decoder that is no better than chance."""
CRITERION_TITLES = {
    "features": "The EEG pattern (feature map) has moved",
    "accuracy": "The decoder's accuracy is low",
    "self_report": "The pilot reports difficulty",
}
"""The title to display for each criterion for recalibration, by its name."""


def verdict(criterion: Criterion) -> str:
    """Returns `met`, `not met` or `unknown` for one criterion for recalibration."""
    if criterion.met is None:
        return "unknown"
    return "met" if criterion.met else "not met"


class Conclusion(NamedTuple):
    """The main point of the advice on whether to recalibrate, in words for the operator."""

    headline: str
    criteria_count: str = ""
    """The sentences on how many of the criteria for recalibration are met, or "" where that does not matter."""


def conclusion_of(advice: Advice) -> Conclusion:
    """Returns the main conclusion of the advice on recalibration. Where several apply, the most urgent is chosen."""
    if advice.never_beat_chance:
        return Conclusion(AT_CHANCE)
    count = _criteria_count(advice)
    if advice.recalibrate:
        return Conclusion("A new calibration is needed.", count)
    if advice.warns_of("cap"):
        return Conclusion("Check the cap's leads before anything else.")
    if advice.decoder is None:
        return Conclusion("There is no decoder to judge yet.")
    if advice.warns_of("chance"):
        return Conclusion("This session gives no sign that the decoder does better than chance.", count)
    if advice.warns_of("weak"):
        return Conclusion("The decoder tells the pilot's tasks apart only weakly.", count)
    if advice.warns_of("unusable"):
        return Conclusion("This session has too little usable signal to judge the decoder.")
    if advice.criteria["accuracy"].met is None:
        return Conclusion("Keep the decoder for now. This session cannot show whether it still fits the pilot.")
    return Conclusion("No new calibration is needed. Keep the decoder.", count)


def _criteria_count(advice: Advice) -> str:
    """Returns the sentences that state the rule for recalibration, and say how many of its criteria are met."""
    met = sum(bool(criterion.met) for criterion in advice.criteria.values())
    tally = ("none is", "only 1 is", "2 are", "all 3 are")[met]
    return f"A new calibration is advised when at least 2 of the 3 criteria below are met. In this case, {tally} met."


def basis_sentence(advice: Advice) -> str:
    """Returns a short line that names the session, the decoder and the runs behind the advice on recalibration."""
    return (
        f"{'Simulated session' if advice.simulated else 'Session'} {advice.session}; "
        f"decoder {advice.decoder or 'unknown'}; runs judged: {listing(advice.runs)}."
    )


def skill_sentence(advice: Advice) -> str:
    """Returns a sentence on whether the session's trials were decoded above chance.

    It is empty if that is unknown, or if a warning in the recalibration `advice` already says it.
    """
    if advice.skill is None or advice.warns_of("chance", "weak"):
        return ""
    return f"The session's trials were {advice.skill.text}."


class Suggestion(NamedTuple):
    """The suggestion that comes from comparing the pilot's decoder with alternative decoders on one session."""

    conclusion: str
    command: str
    """The shell line that makes or runs the best alternative decoder, or "" if none beats the pilot's own."""


def what_would_help(advice: Advice) -> Suggestion:
    """Suggests the most accurate of the alternative decoders that beat both chance and the decoder in use.

    If there is none, the suggestion says that a new decoder may not help.
    """
    helping = [alternative for alternative in advice.alternatives if alternative.helps]
    if helping:
        best = max(helping, key=lambda alternative: alternative.balanced_accuracy)
        return Suggestion(
            f"The decoder that would help most is this one: {best.detail[0].lower()}{best.detail[1:]}. "
            "It was chosen for its result in this session, so confirm that result in the next session.",
            command=best.command,
        )
    return Suggestion(
        "A new decoder may not help. In statistical tests over the trials, none of these decoders was shown to be "
        "both above chance and better than the decoder in use. "
        "A high accuracy here can come from chance, or from a few long trials. "
        "Check the signal with cybci record --check, and ask how the pilot is.",
        command="",
    )


def advice_lines(advice: Advice) -> list[str]:
    """Returns the advice on recalibration as terminal lines: conclusion, criteria, warnings and other decoders."""
    headline, criteria_count = conclusion_of(advice)
    lines = [headline]
    if criteria_count:
        lines.append(criteria_count)
    if advice.never_beat_chance:
        lines.append(AFTER_CHANCE)
    lines.append(basis_sentence(advice))
    skill = skill_sentence(advice)
    if skill:
        lines.append(skill)
    for name, criterion in advice.criteria.items():
        lines.append(f"  {verdict(criterion):<8} {CRITERION_TITLES[name]}: {criterion.detail}.")
    lines += [f"Warning ({warning.name}): {warning.detail}" for warning in advice.warnings]
    if advice.alternatives:
        lines.append("Accuracy on the same frames, under decoders that have not seen them:")
        lines += [f"  {alternative.accuracy:<8.0%} {alternative.detail}." for alternative in advice.alternatives]
        conclusion, command = what_would_help(advice)
        lines.append(conclusion)
        if command:
            lines.append(f"  {command}")
    return lines


def features_to_keep_line(advice: Advice, decoder: Decoder) -> str:
    """Returns a line that lists the decoder's features which are worth keeping in a recalibration.

    It is empty if the decoder's model does not select features.
    """
    if not decoder.model.selected_features:
        return ""
    return f"Features to keep, which still work: {listing(advice.keep)}."
