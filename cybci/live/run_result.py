"""Shows the pilot the result of a run that has just ended."""

from pathlib import Path

from cybci.core.control.protocol import RunProtocol
from cybci.core.decoders.decoder import Decoder
from cybci.core.progress.tips import tip_for, weak_task
from cybci.core.recording import Header, RunKind
from cybci.core.skill import Skill
from cybci.core.texts import Text
from cybci.live.break_screens import BreakScreens
from cybci.pilot.feedback_days import showed_skill_before
from cybci.pilot.runs import runs_of_pilot
from cybci.pilot.skill import skill_after_run
from cybci.views.console import say


def show_result(
    folder: Path, header: Header, protocol: RunProtocol, decoder: Decoder | None, break_screens: BreakScreens
) -> Skill | None:
    """Starts the break with the run's result, and returns the verdict on today's trials if the run bears on it.

    `folder` is the pilot's folder, and `decoder` is the command's decoder, if it has one.
    """
    result, title = protocol.result(), protocol.result_title()
    if header.kind == RunKind.RACE and result:
        say(" / ".join(result))
    skill = None
    if header.learner or header.kind == RunKind.ONLINE:
        entries = runs_of_pilot(folder, simulated=header.simulated)
        skill = skill_after_run(entries, header, decoder)
    if skill:
        has_learner = bool(header.learner)
        trials = "calibration trials" if has_learner else "trials"
        say(f"Today's {trials} so far are {skill.text}.")
        result += (*skill.pilot_lines(of_calibration=has_learner), *_tip(skill, header, turn=len(entries)))
        if skill.is_shown and not showed_skill_before(entries, header.start):
            result, title = (Text("first.skill"), *result), Text("first.title")
    break_screens.start_break(result, was_tiring=header.kind != RunKind.REST, title=title)
    return skill


def _tip(skill: Skill, header: Header, turn: int) -> list[Text]:
    """Returns a tip for the task that is decoded worst today, or no line if no task is weak.

    Something that went well comes before the tip: the verdict if it shows skill, and otherwise the pilot's effort.
    """
    task = weak_task(skill, header.classes)
    if task is None:
        return []
    effort = [] if skill.is_shown else [Text("well.trials", trials=skill.trials)]
    return [*effort, tip_for(task, turn)]
