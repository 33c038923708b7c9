"""Words what the family needs to do: what must be put right, what comes next, and when to call the team."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cybci.core.analysis.day_log import LogKind, LogLine
from cybci.core.analysis.early_warnings import MOST_BLOCKED, EarlyWarning
from cybci.core.analysis.recalibration import Advice
from cybci.core.errors import counted, listing
from cybci.views.report.days import ending_of
from cybci.views.report.findings import Findings

_LONGEST_MESSAGE = 150
"""The most characters of a fault's message that the report's first screen has room for."""
_CAP_CHECK = "check"
"""The name of the check of the cap in a day's log."""
_MEND_CAP = "Before the next day, check the cap's fit, its gel and its leads."
_WHEN_TO_CALL = (
    "A box at the top of this report will ask you to call if the cap or a fault spoils two days in a row, or if the "
    "results stay near guessing for many days. Call too if the pilot is losing heart."
)
_WHEN_TO_STOP = (
    "If the pilot feels unwell, stop and follow the plan agreed with their doctor or nurse. A pounding headache is an "
    "emergency."
)


class Alert(NamedTuple):
    """Something that the family must put right or pass on."""

    text: str
    anchor: str = ""
    """The name of the part of the report that has the details, if there are any."""


def alerts(findings: Findings) -> list[Alert]:
    """Returns all that needs action: a call to the team, a fault, trouble with the cap, and files that are left out."""
    calls = [Alert(reason) for reason in findings.reasons_to_call]
    return [*calls, *_fault_alerts(findings.last_log), *_cap_alerts(findings), *_file_alerts(findings)]


def _fault_alerts(log: Sequence[LogLine]) -> Iterator[Alert]:
    """Yields an alert if the day with this log ended in a fault."""
    ending = ending_of(log)
    if ending and ending.name == "fault":
        message = textwrap.shorten(ending.reason, _LONGEST_MESSAGE, placeholder=" …")
        yield Alert(f"A fault of the computer or the equipment cut the last day short: “{message}”", "days")


def _cap_alerts(findings: Findings) -> Iterator[Alert]:
    """Yields an alert for mixed-up leads, and one for the most serious other trouble with the cap on the last day."""
    advice, log = findings.advice, findings.last_log
    if advice and advice.warns_of("cap"):
        yield Alert("The cap's leads may be mixed up. Check that each goes to its own socket.", "advice")
    ending = ending_of(log)
    checks = [line for line in log if line.name == _CAP_CHECK]
    rows = [findings.history.rows[index] for index in findings.last_rows]
    electrodes = dict.fromkeys(name for row in rows for name in (row.figures.get("bad_channels") or "").split())
    if ending and ending.name == "cap":
        yield Alert(f"The last day ended because the cap did not give a good signal. {_MEND_CAP}", "days")
    elif electrodes:
        yield Alert(f"The cap had no good signal at {listing(electrodes)} for a part of the day. {_MEND_CAP}", "runs")
    elif checks and checks[-1].kind == LogKind.SKIPPED:
        yield Alert(f"The last day went ahead although the cap had not passed its check. {_MEND_CAP}", "days")
    elif advice and any(map(_is_about_signal, advice.warnings)):
        yield Alert(f"Most of the last recordings had no clean signal. {_MEND_CAP}", "advice")


def _is_about_signal(warning: EarlyWarning) -> bool:
    """Returns whether this warning says that a session was unusable for its signal, and not for too few trials."""
    return warning.name == "unusable" and warning.threshold == MOST_BLOCKED


def _file_alerts(findings: Findings) -> Iterator[Alert]:
    """Yields alerts on the runs and other files that are left out of the report."""
    if findings.has_future_runs:
        yield Alert("Recordings that are dated in the future are left out. Check the computer's clock.", "left-out")
    if findings.damaged_files:
        files = counted(findings.damaged_files, "file")
        yield Alert(
            f"This report leaves out {files} that it could not use. Delete nothing, and tell the team.", "left-out"
        )
    elif len(findings.left_out) > findings.has_future_runs:
        yield Alert(
            "Some recordings or results are left out of this report. Ask the team whether that is right.", "left-out"
        )


def next_step(findings: Findings) -> str:
    """Returns a few sentences on what comes next in the pilot's training, and on who sees to it."""
    advice = findings.advice
    if findings.reasons_to_call:
        return "Call the team, and send them this report. They will say how to go on."
    if advice is None or advice.decoder is None:
        need = "The computer has yet to learn the pilot's tasks."
    elif advice.never_beat_chance:
        need = "The computer cannot tell the pilot's tasks apart yet, which is not the pilot's fault."
    elif advice.recalibrate:
        need = "The computer has fallen out of step with the pilot, and must learn the tasks again."
    else:
        return _step_with_same_decoder(advice, by_session=findings.by_session)
    if findings.by_session:
        return f"Start the next day as usual. {need} Each day's plan works on that."
    return f"{need} Ask the team to set that up."


def _step_with_same_decoder(advice: Advice, *, by_session: bool) -> str:
    """Returns the sentences on what comes next for a pilot who needs no new calibration."""
    if advice.warns_of("cap"):
        remark = "Until the leads are right, the results say nothing about the pilot."
    elif any(alternative.helps for alternative in advice.alternatives):
        remedy = "It changes them once that is certain." if by_session else "Send this report to the team."
        remark = f"The computer may read the pilot better with newer settings. {remedy}"
    elif advice.scores_low:
        remark = "The computer found the tasks hard to tell apart, so fit the cap with care, and ask how the pilot is."
    elif advice.criteria["accuracy"].met is None:
        remark = "The next exercise with cues will show whether the computer still reads the pilot."
    else:
        remark = "No settings need to change."
    opening = "Start the next day as usual." if by_session else "Keep practising."
    return f"{opening} {remark}"


def when_to_call(findings: Findings) -> list[str]:
    """Returns a paragraph on whether or when to call the team, and one on what to do if the pilot is unwell."""
    if findings.reasons_to_call:
        return ["Now, for the reason in the box above.", _WHEN_TO_STOP]
    return [_WHEN_TO_CALL, _WHEN_TO_STOP]
