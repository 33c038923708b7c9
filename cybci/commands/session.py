from contextlib import ExitStack, suppress
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.analysis.notes import Note
from cybci.core.decoders.presets import preset_named
from cybci.core.errors import CybciError
from cybci.core.games import game_named
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.parsing import parse_classes
from cybci.core.recording import RunKind
from cybci.day.own_plan import OwnPlan
from cybci.day.running import Connection, DayRunner, Plan, day_of, foreseen_steps
from cybci.day.steps import USUAL_BREAK_S, DaySettings, words_of
from cybci.day.usual_plan import UsualPlan
from cybci.estimators.trust import parse_trust
from cybci.files.disk import is_locked, recording_lock
from cybci.files.layout import pilot_folder
from cybci.files.notes import add_note
from cybci.live.awake import kept_awake
from cybci.live.sources import STAND_INS
from cybci.options.common import TrustOption, parse_moment
from cybci.options.defaults import given_as_flag, is_standing, origin_of
from cybci.options.live import LiveOptions
from cybci.options.plan import read_plan
from cybci.options.practice import LimitOption
from cybci.pilot.runs import check_one_pilot
from cybci.views.console import say
from cybci.workflows.interludes import DayKeys
from cybci.workflows.recording import open_interludes
from cybci.workflows.stage import Stage, holding, time_of_day

_SET_BY_EACH_STEP = {"folder", "seed", "seconds", "break_s"}


def command(
    context: typer.Context,
    live: LiveOptions,
    pilot: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="The pilot's folder.")] = None,
    minutes: Annotated[
        float, typer.Option("--minutes", metavar="M", min=1, max=600, help="The most that it takes, with breaks.")
    ] = 40,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the steps as lines to type, and run none.")] = False,
    plan: Annotated[Path | None, typer.Option("--plan", metavar="FILE", help="Your own steps, as TOML.")] = None,
    classes: Annotated[
        str | None, typer.Option("--classes", metavar="A,B", help="The tasks. [default: the decoder's, or hands,feet]")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option("--preset", metavar="NAME", help="Of new decoders. [default: the decoder's, or riemann]"),
    ] = None,
    game: Annotated[
        str | None, typer.Option("--game", metavar="GAME", help="As for race. [default: the decoder's, built in]")
    ] = None,
    decoder: Annotated[
        Path | None, typer.Option("--decoder", metavar="FILE", help="To start with, where there is no current one.")
    ] = None,
    competition: Annotated[
        str | None, typer.Option("--competition", metavar="DATE", help="Rehearse in the six weeks before this day.")
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit/--no-refit", help="Fit the thresholds again after each cued run.")
    ] = True,
    limit_s: LimitOption = LIMIT_S,
    report: Annotated[bool, typer.Option("--report/--no-report", help="End with DIR/report.html.")] = True,
    trust: TrustOption = None,
) -> None:
    """Choose today's steps from the pilot's history, and run them. It needs no keyboard.

    The cap is checked, and the pilot rests, calibrates when that is due, does a cued run, and races if that shows
    control. The thresholds are fitted to each cued run. After a stop or a crash, the same command carries on. In the
    terminal or the window, Enter ends a break and Space makes it a minute longer, S skips a step, Q ends the day, and
    1 to 5 rate effort and then tiredness.

    \b
    Example:
      cybci session pilot
      cybci session pilot --minutes 20 --dry-run
    """
    break_s = min(USUAL_BREAK_S, round(1.5 * minutes)) if live.break_s is None else live.break_s
    live = replace(live, folder=pilot_folder(pilot or live.folder), break_s=break_s)
    if not live.folder.exists() and not given_as_flag(context, "source"):  # A slip must not start a new pilot.
        raise CybciError(f"{live.folder} does not exist.", "Check its name, or make it with cybci init.")
    check_one_pilot(live.folder)
    if preset:
        preset_named(preset)
    if game and ":" not in game:
        game_named(game)
    date = parse_moment(competition, "--competition") if competition else None
    settings = DaySettings(
        pilot=live.folder,
        minutes=minutes,
        break_s=break_s,
        reading_s=live.instructions_s,
        run_s=live.seconds,
        live=_passed_on(context),
        seed=live.seed,
        classes=parse_classes(classes) if classes else None,
        preset=preset,
        game=game,
        decoder=decoder,
        competition=date.date() if isinstance(date, datetime) else date,
        trust=tuple(parse_trust(trust or ())),
        report=report,
        refit=refit,
        limit_s=limit_s,
    )
    steps: Plan = OwnPlan(read_plan(plan, context.obj)) if plan else UsualPlan()
    if dry_run:
        is_stand_in = live.source.partition(":")[0].lower() in STAND_INS
        source = _connection(live) if is_stand_in else Connection(time_of_day(), simulated=False)
        say("The day's results may change the later steps.")
        print("\n".join(step.line for step in foreseen_steps(day_of(settings, source), steps)))
    elif status := _run_day(context, live, settings, steps):
        raise typer.Exit(status)


def _connection(live: LiveOptions) -> Connection:
    with live.session(RunKind.REST) as session:
        source = session.source
        is_spliced = source.spliced_run is not None
        return Connection(source.now(), source.simulated, source.has_own_clock, is_spliced, source.check_tasks)


def _run_day(context: typer.Context, live: LiveOptions, settings: DaySettings, plan: Plan) -> int:
    def note_rating(name: str, rating: int) -> None:
        with suppress(CybciError, OSError):  # The next run will find that the folder cannot be written to.
            add_note(live.folder, Note(stage.now(), "", None, **{name: rating}))

    live.folder.mkdir(parents=True, exist_ok=True)
    if is_locked(lock := live.folder / "session"):
        raise CybciError(f"Another session is running in {live.folder}.", "Let it end, or press Q in its window.")
    with recording_lock(lock), kept_awake(paced=not live.fast), ExitStack() as resources:
        keys = DayKeys(note_rating)
        interludes = open_interludes(live.settings(RunKind.REST), resources, keys)
        interludes.paced = not live.fast
        with holding(stage := Stage(interludes)):
            return DayRunner(stage, keys, context.obj.run, lambda: _connection(live)).run(settings, plan)


def _passed_on(context: typer.Context) -> tuple[str, ...]:
    """The live options that another command would not find by itself: those typed, and those of [session]."""
    names = {field.name for field in fields(LiveOptions)} - _SET_BY_EACH_STEP
    options: dict[str, object] = {}
    for option in (option for option in context.command.params if option.name in names):
        name, value = option.opts[0][2:], context.params[option.name or ""]
        if given_as_flag(context, option.name or "") or (origin_of(name) and not is_standing(name)):
            is_negated = value is False and option.secondary_opts
            options |= {option.secondary_opts[0][2:]: True} if is_negated else {name: value}
    return words_of(options)
