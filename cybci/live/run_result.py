"""Shows the pilot the result of a run that has just ended."""

from pathlib import Path

from cybci.core.control.protocol import RunProtocol
from cybci.core.decoders.decoder import Decoder
from cybci.core.recording import Header, RunKind
from cybci.core.skill import Skill
from cybci.live.break_screens import BreakScreens
from cybci.pilot.skill import skill_after_run
from cybci.views.console import say


def show_result(
    folder: Path, header: Header, protocol: RunProtocol, decoder: Decoder | None, break_screens: BreakScreens
) -> Skill | None:
    """Starts the break with the run's result, and returns the verdict on today's trials if the run bears on it.

    `folder` is the pilot's folder, and `decoder` is the command's decoder, if it has one.
    """
    result = protocol.result()
    skill = skill_after_run(folder, header, decoder)
    if skill:
        has_learner = bool(header.learner)
        trials = "calibration trials" if has_learner else "trials"
        say(f"Today's {trials} so far are {skill.text}.")
        result += skill.pilot_lines(of_calibration=has_learner)
    break_screens.start_break(result, was_tiring=header.kind != RunKind.REST)
    if header.kind == RunKind.RACE and result[1:]:
        say(" / ".join(result[1:]))
    return skill
