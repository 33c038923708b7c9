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
    "features": "The feature map has moved",
    "accuracy": "Accuracy is low",
    "self_report": "The pilot reports difficulty",
}
"""The title of each criterion for recalibration, by its name."""


def verdict(criterion: Criterion) -> str:
    """Returns `met`, `not met` or `unknown` for one criterion for recalibration."""
    if criterion.met is None:
        return "unknown"
    return "met" if criterion.met else "not met"


def headline(advice: Advice) -> str:
    """Returns the advice's main conclusion. Where several apply, the most urgent is chosen."""
    met = sum(bool(criterion.met) for criterion in advice.criteria.values())
    if advice.never_beat_chance:
        return AT_CHANCE
    if advice.recalibrate:
        return f"Recalibrate: {met} of the 3 criteria are met."
    if advice.warns_of("cap"):
        return "Check the cap's leads before anything else."
    if advice.decoder is None:
        return "There is no decoder to judge yet."
    if advice.warns_of("chance"):
        return f"This session gives no sign of skill, though only {met} of the 3 criteria {_is_or_are(met)} met."
    if advice.warns_of("weak"):
        return f"The decoder reads the pilot only weakly, though only {met} of the 3 criteria {_is_or_are(met)} met."
    if advice.warns_of("unusable"):
        return "This session left too little to judge the decoder by."
    if advice.criteria["accuracy"].met is None:
        return "Keep the decoder for now: this session cannot show whether it still fits."
    return f"Keep the decoder: {met} of the 3 criteria {_is_or_are(met)} met, and recalibration takes 2."


def _is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"


def basis_sentence(advice: Advice) -> str:
    """Returns the sentence that names the session, the decoder and the runs on which the advice is based."""
    return (
        f"{'Simulated session' if advice.simulated else 'Session'} {advice.session}; "
        f"decoder {advice.decoder or 'unknown'}; runs judged: {listing(advice.runs)}."
    )


def skill_sentence(advice: Advice) -> str:
    """Returns the verdict on the session's trials, or an empty string if there is none or a warning gives it."""
    if advice.skill is None or advice.warns_of("chance", "weak"):
        return ""
    return f"The session's trials were {advice.skill.text}."


class Suggestion(NamedTuple):
    """What a comparison with other decoders suggests."""

    conclusion: str
    command: str
    """The shell line that makes or runs the best alternative, or an empty string if none helps."""


def what_would_help(advice: Advice) -> Suggestion:
    """Returns the most accurate of the alternative decoders that help, or the conclusion that none does."""
    helping = [alternative for alternative in advice.alternatives if alternative.helps]
    if helping:
        best = max(helping, key=lambda alternative: alternative.balanced_accuracy)
        return Suggestion(
            f"What would help: {best.detail[0].lower()}{best.detail[1:]}. "
            "It was picked on this session, so confirm it on the next.",
            command=best.command,
        )
    return Suggestion(
        "Trial by trial, none of these is proven both to show skill and to beat the decoder in use, so a new decoder "
        "may not help. A high figure here can come from luck, or from a few long trials. "
        "Check the signal with cybci record --check, and ask how the pilot is.",
        command="",
    )


def advice_lines(advice: Advice) -> list[str]:
    """Returns the whole advice as lines for the terminal: the conclusion, the criteria, warnings and alternatives."""
    lines = [headline(advice)]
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
    """Returns the line that lists the features which still work, or an empty string if the model selects none."""
    if not decoder.model.selected_features:
        return ""
    return f"Features to keep, which still work: {listing(advice.keep)}."
