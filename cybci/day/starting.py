"""The checks with which a day's session starts, and its dry run, which goes no further than those."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cybci.core.errors import CybciError
from cybci.day.assuming import foreseen_day
from cybci.day.checking import check_options
from cybci.day.facts import Facts
from cybci.day.plan import Plan
from cybci.day.reading import FolderReader, SourceFacts
from cybci.day.settings import DaySettings
from cybci.day.steps import Step
from cybci.pilot.runs import runs_of_pilot
from cybci.pilot.today import fixed_date, session_date
from cybci.views.console import warn_all


class DayServices(NamedTuple):
    """The functions through which a session runs cybci commands and opens its EEG source.

    `cybci session` supplies them.
    """

    run_line: Callable[[Sequence[str]], int]
    """A function that runs a command line, without the leading `cybci`, and returns its exit status."""
    check_line: Callable[[Sequence[str]], int]
    """A function that runs a command line only as far as the checks of its options, and returns its exit status."""
    connect: Callable[[Sequence[str]], SourceFacts]
    """A function that opens the EEG source and describes it.

    It is given a list of mental tasks, and raises an error if the source replays a recording that lacks any of them.
    """


def refuse_simulation_of_real_pilot(settings: DaySettings, source: SourceFacts) -> None:
    """Raises an error if simulated runs would be recorded into a folder that holds a real pilot's runs."""
    if source.simulated and runs_of_pilot(settings.pilot, simulated=False):
        raise CybciError(
            f"The source is simulated, and {settings.pilot} is a real pilot's folder.",
            "Give the amplifier as --source, or rehearse in another folder.",
        )


def first_facts(reader: FolderReader, source: SourceFacts, plan: Plan, services: DayServices) -> Facts:
    """Returns the facts from which the session's first step is chosen.

    Raises an error if the EEG source lacks today's tasks, or if any step's command refuses its options.
    """
    facts = reader.read(source)
    if source.is_spliced:
        services.connect(facts.tasks)  # This checks that the spliced recording has trials of today's tasks.
    check_options(facts, plan, services.check_line)
    return facts


def dry_run(settings: DaySettings, plan: Plan, source: SourceFacts, services: DayServices) -> list[Step]:
    """Returns the steps that the session would take if each went as assumed, and warns of any run or step left out."""
    refuse_simulation_of_real_pilot(settings, source)
    today = session_date(settings.pilot, source.now)
    with fixed_date(today):
        facts = first_facts(FolderReader(settings, today), source, plan, services)
    steps, end = foreseen_day(facts, plan)
    warn_all([*facts.left_out, *(reason for step in steps for reason in step.passed_over), *end.passed_over])
    return steps
