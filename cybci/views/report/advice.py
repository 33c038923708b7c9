"""The report's box with the advice on whether to recalibrate the decoder."""

from collections.abc import Sequence
from html import escape

from cybci.core.analysis.recalibration import Advice
from cybci.core.errors import listing
from cybci.views.advice import AFTER_CHANCE, CRITERION_TITLES, conclusion_of, verdict, what_would_help
from cybci.views.report.markup import (
    paragraphs,
    small_print,
    table,
)


def advice_section(advice: Advice, steps: Sequence[str], by_session: bool) -> str:
    """Returns the box with the advice on recalibration. `steps` are the shell lines that would recalibrate."""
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
    return f'<section class="advice {style}">{"".join(parts)}</section>'


def _basis_sentences(advice: Advice) -> str:
    """Returns the sentences that name the session, the decoder and the runs on which the advice is based."""
    session = "simulated session" if advice.simulated else "session"
    decoder = f"The decoder is {advice.decoder}." if advice.decoder else "The decoder is not known."
    runs = f"These runs were judged: {listing(advice.runs)}." if advice.runs else "No run was judged."
    return f"This advice is based on the {session} of {advice.session}. {decoder} {runs}"


def _shell_lines(lines: Sequence[str]) -> str:
    return "<pre>" + escape("\n".join(lines)) + "</pre>"
