"""The recalibration advice in words, for the terminal and the report."""

from cybci.core.analysis.recalibration import Advice, Criterion
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import listing

AT_CHANCE = "This decoder is no better than chance. Do not give the pilot feedback from it."
AFTER_CHANCE = (
    "Check the signal with cybci record --check, record more runs, or look for other tasks with cybci screen."
)
TITLES = {
    "features": "The feature map has moved",
    "accuracy": "Accuracy is low",
    "self_report": "The pilot reports difficulty",
}


def verdict(criterion: Criterion) -> str:
    return "unknown" if criterion.met is None else "met" if criterion.met else "not met"


def headline(advice: Advice) -> str:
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
        return f"This session gives no sign of skill, though only {met} of the 3 criteria {_verb(met)} met."
    if advice.warns_of("weak"):
        return f"The decoder reads the pilot only weakly, though only {met} of the 3 criteria {_verb(met)} met."
    if advice.warns_of("unusable"):
        return "This session left too little to judge the decoder by."
    if advice.criteria["accuracy"].met is None:
        return "Keep the decoder for now: this session cannot show whether it still fits."
    return f"Keep the decoder: {met} of the 3 criteria {_verb(met)} met, and recalibration takes 2."


def _verb(count: int) -> str:
    return "is" if count == 1 else "are"


def basis(advice: Advice) -> str:
    return (
        f"{'Simulated session' if advice.simulated else 'Session'} {advice.session}; "
        f"decoder {advice.decoder or 'unknown'}; runs judged: {listing(advice.runs)}."
    )


def skill_sentence(advice: Advice) -> str:
    """Returns the verdict on the session's trials, or nothing if it has none or a warning gives it."""
    if advice.skill is None or advice.warns_of("chance", "weak"):
        return ""
    return f"The session's trials were {advice.skill.text}."


def what_would_help(advice: Advice) -> tuple[str, str]:
    """(The conclusion from the alternatives, the shell line of the best that helps or else nothing)."""
    if helping := [alternative for alternative in advice.alternatives if alternative.helps]:
        best = max(helping, key=lambda alternative: alternative.balanced_accuracy)
        return (
            f"What would help: {best.detail[0].lower()}{best.detail[1:]}. "
            "It was picked on this session, so confirm it on the next.",
            best.command,
        )
    return (
        "Trial by trial, none of these is proven both to show skill and to beat the decoder in use, so a new decoder "
        "may not help. A high figure here can come from luck, or from a few long trials. "
        "Check the signal with cybci record --check, and ask how the pilot is.",
        "",
    )


def advice_lines(advice: Advice) -> list[str]:
    lines = [headline(advice), *([AFTER_CHANCE] if advice.never_beat_chance else []), basis(advice)]
    lines += filter(None, [skill_sentence(advice)])
    lines += [f"  {verdict(own):<8} {TITLES[name]}: {own.detail}." for name, own in advice.criteria.items()]
    lines += [f"Warning ({warning.name}): {warning.detail}" for warning in advice.warnings]
    if advice.alternatives:
        lines.append("Accuracy on the same frames, under decoders that have not seen them:")
        lines += [f"  {own.accuracy:<8.0%} {own.detail}." for own in advice.alternatives]
        conclusion, command = what_would_help(advice)
        lines += [conclusion, f"  {command}"] if command else [conclusion]
    return lines


def keep_line(advice: Advice, decoder: Decoder) -> str:
    """Empty for a decoder that learns its own features."""
    return f"Features to keep, which still work: {listing(advice.keep)}." if decoder.model.selected_features else ""
