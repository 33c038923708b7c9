"""The report's section on a screening of mental tasks, and the sentence that sums it up for the family."""

from cybci.core.analysis.screening_result import Finding, ScreeningResult
from cybci.core.errors import counted
from cybci.views.report.markup import paragraph_with_code, paragraphs, section, small_print, table
from cybci.views.report.summary import date_text


def screening_sentence(result: ScreeningResult) -> str:
    """Returns one sentence that tells the family what a screening found, and what was done about it."""
    opening = f"On {date_text(result.session)} the pilot tried other tasks"
    chosen = result.chosen
    if chosen is None:
        return f"{opening}, but the computer could not tell any two clearly apart, so the tasks stayed the same."
    pair = " and ".join(chosen.tasks)
    if result.finding == Finding.OWN_PAIR:
        return f"{opening}, and kept {pair}, which the computer could tell apart that day."
    if result.finding == Finding.CHANGED:
        return f"{opening}, and {pair} were the easiest to tell apart, so they became the pilot's tasks."
    return f"{opening}, and {pair} were the easiest to tell apart, but the tasks were not changed."


def screening_section(result: ScreeningResult) -> str:
    """Returns a section with each pair's accuracy against chance, and with what was done about the result."""
    rows = (
        (
            " and ".join(pair.tasks),
            f"{pair.accuracy:.1%}",
            f"{pair.chance:.1%}",
            "yes" if pair.beats_chance else "no",
        )
        for pair in result.pairs
    )
    trials = counted(result.trials, "trial", simulated=result.simulated)
    method = (
        f"The accuracies are cross-validated, on {trials} in {counted(result.runs, 'run')} without feedback. Guessing "
        f"gives 50%, but the best of {counted(len(result.pairs), 'pair')} lies well above that by luck alone, and the "
        "accuracy that a pair needs allows for this. The best pair's accuracy still flatters it, and only later runs "
        "can show skill."
    )
    body = (
        paragraphs([screening_sentence(result)]),
        table(("Tasks", "Accuracy", "Needed", "Better than chance"), rows),
        paragraph_with_code(_what_the_team_can_do(result)),
        small_print(method),
    )
    return section("Trying other tasks", "".join(body))


def _what_the_team_can_do(result: ScreeningResult) -> str:
    """Returns a sentence on how the team can follow up or overrule a screening, with settings between backticks."""
    if result.finding == Finding.CHANGED:
        return f'To go back, set `classes` in `cybci.toml` to `"{",".join(result.tasks_before)}"`.'
    if result.finding == Finding.NOT_USED and result.chosen:
        return f'To use that pair, set `classes` in `cybci.toml` to `"{",".join(result.chosen.tasks)}"`.'
    return "cybci does not screen again by itself. To try other tasks, change `classes` in `cybci.toml`."
