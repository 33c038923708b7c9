"""These tests check the day's rules as a table, and then the promises that hold for any history."""

import random
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest
from day_facts import (
    ABSENT,
    CAP,
    PROMISING,
    SHOWN,
    TASKS,
    TODAY,
    TOO_FEW,
    UNCLEAR,
    at,
    attempt,
    days_at_chance,
    decoder,
    facts,
    run,
)
from games import game

from cybci.core.games.track.levels import Level
from cybci.core.tasks import tasks_of
from cybci.day.assuming import after_attempt, assumed_result, foreseen_day
from cybci.day.facts import AdviceFacts, Outcome, RaceFacts, ScreeningFacts, ScreeningRun
from cybci.day.outlook import outlook
from cybci.day.plan import closing_steps, next_step
from cybci.day.steps import RACES, RUNS, DayEnd, DayEnding, StepLabel
from cybci.day.written_plan import WrittenStep

REST, ONLINE, CALIBRATION = run("rest", 0), run("online", 20), run("calibration", 5)
FITTED = decoder(thresholds_fitted_to=at(100))
ONE_CUED = {"runs": (REST, ONLINE), "decoder": FITTED}
TWO_CUED = {"runs": (REST, ONLINE, run("online", 25)), "decoder": FITTED}
CALIBRATED = {"decoder": None, "runs": (REST, CALIBRATION, run("calibration", 10))}
NEW = decoder("new", at(10))
AT_CHANCE = replace(NEW, showed_skill=False, was_at_chance=True)
SCREENED = ScreeningFacts(was_ranked=True)
FIVE_TASKS = ("hands", "feet", "subtraction", "word", "song")
FOUR_DAYS = {"decoder": None, "feedback_days": days_at_chance(4)}
NOT_YET_KNOWN = replace(NEW, showed_skill=False)
ADVISED = AdviceFacts(recalibrate=True)
RACER = RaceFacts(games=(game(Level.RACE, 170),), level=Level.RACE, level_this_morning=Level.RACE)
CHECKED = attempt("check")
OTHER_TASKS = {"classes": ("left", "right")}
WEAKLY_SHOWN = replace(SHOWN, accuracy=0.66)
HARDER = {"skill": WEAKLY_SHOWN, "recent_skill": replace(SHOWN, accuracy=0.9)}


def begun(trials, *days_ago):
    runs = tuple(ScreeningRun(TODAY - timedelta(days=days), run("screening", 5, days).path) for days in days_ago)
    return ScreeningFacts(runs=runs, tasks=FIVE_TASKS, trials=trials)


RULES = {
    "a decoder in use by hand is listed first": ({"decoder_is_listed": False, "attempts": ()}, "use"),
    "the cap is checked before the first run": ({"attempts": ()}, "check"),
    "then the pilot rests": ({"runs": ()}, "rest"),
    "a rest that was cut off is repeated": ({"runs": (replace(REST, is_finished=False),)}, "rest"),
    "no decoder": ({"decoder": None}, "calibration"),
    "a decoder of other tasks": ({"settings": OTHER_TASKS}, "calibration"),
    "a decoder of the simulator": ({"decoder": decoder(simulated=True)}, "calibration"),
    "a decoder of more channels": ({"channels": CAP - {"C4"}}, "calibration"),
    "new tasks after today's decoder": (
        CALIBRATED | {"decoder": NEW, "stored_decoders": (NEW,), "settings": OTHER_TASKS},
        "calibration",
    ),
    "a record of no skill": ({"recent_skill": ABSENT}, "calibration"),
    "a record of one bad run": ({"recent_skill": replace(ABSENT, trials=20)}, "online"),
    "a record of too few trials": ({"recent_skill": TOO_FEW}, "online"),
    "a record that is unclear": ({"recent_skill": UNCLEAR}, "online"),
    "a decoder that was at chance": ({"decoder": decoder(was_at_chance=True)}, "calibration"),
    "one that has since shown skill": ({"decoder": decoder(was_at_chance=True), "recent_skill": SHOWN}, "online"),
    "a team's own model is never retrained": ({"decoder": decoder(preset="lab:x"), "recent_skill": ABSENT}, "online"),
    "advice that is unanswered": ({"last_advice": ADVISED}, "calibration"),
    "advice that a challenger answered": (
        {"last_advice": ADVISED, "stored_decoders": (decoder("rival", at(5, days_ago=1)),)},
        "online",
    ),
    "a calibration is trained on": (CALIBRATED, "train"),
    "a decoder that shows skill is used": (CALIBRATED | {"stored_decoders": (NEW,)}, "use"),
    "one at chance is not": (CALIBRATED | {"stored_decoders": (AT_CHANCE,)}, "short"),
    "nor is one that is not yet known": (CALIBRATED | {"stored_decoders": (NOT_YET_KNOWN,)}, "short"),
    "unless its calibration showed skill": (
        CALIBRATED | {"stored_decoders": (NOT_YET_KNOWN,), "calibration_skill": SHOWN},
        "use",
    ),
    "one that the operator dropped stays so": (
        CALIBRATED | {"stored_decoders": (replace(NEW, was_used=True),)},
        "done",
    ),
    "the fourth day at chance still calibrates": (FOUR_DAYS | {"feedback_days": days_at_chance(3)}, "calibration"),
    "and does not join the tasks into one": (
        CALIBRATED | {"feedback_days": days_at_chance(3), "stored_decoders": (AT_CHANCE,)},
        "short",
    ),
    "the fifth tries other tasks": (FOUR_DAYS, "screening"),
    "unless the fourth was promising": (
        FOUR_DAYS | {"feedback_days": days_at_chance(4, is_promising=True)},
        "calibration",
    ),
    "or its decoder was": (
        FOUR_DAYS | {"stored_decoders": (replace(NOT_YET_KNOWN, calibrated_at=at(5, days_ago=1)),)},
        "calibration",
    ),
    "a day with no finished calibration is not one of the four": (
        FOUR_DAYS | {"feedback_days": days_at_chance(4, was_calibrated=False)},
        "calibration",
    ),
    "other tasks get their own four days": (FOUR_DAYS | {"settings": OTHER_TASKS}, "calibration"),
    "a day too short to screen calibrates": (FOUR_DAYS | {"settings": {"minutes": 6}}, "calibration"),
    "a screening that was cut short goes on": (FOUR_DAYS | {"screening": begun(7, 1)}, "screening"),
    "one with enough trials is ranked first": (FOUR_DAYS | {"screening": begun(12, 1), "runs": ()}, "screen"),
    "so is one that has taken three days": (FOUR_DAYS | {"screening": begun(7, 3, 2, 1)}, "screen"),
    "or it is given up": (FOUR_DAYS | {"screening": begun(2, 3, 2, 1)}, "calibration"),
    "a ranking that fails does not cost the day": (
        FOUR_DAYS | {"screening": begun(16, 1), "attempts": (attempt("screen", "failed"), CHECKED)},
        "calibration",
    ),
    "nobody is screened twice": (FOUR_DAYS | {"screening": SCREENED}, "calibration"),
    "tasks that stay after a screening are tried as one": (
        FOUR_DAYS | CALIBRATED | {"screening": SCREENED, "stored_decoders": (AT_CHANCE,)},
        "one-task",
    ),
    "a routine day has a cued run": ({}, "online"),
    "a cued run with no trial does not count": ({"runs": (REST, replace(ONLINE, cued_tasks=frozenset()))}, "online"),
    "a challenger is weighed after it": (
        ONE_CUED | {"skill": SHOWN, "stored_decoders": (decoder("rival", at(5, days_ago=1)),)},
        "weigh",
    ),
    "the thresholds are fitted to it": ({"runs": (REST, ONLINE), "skill": SHOWN}, "thresholds"),
    "but not to a run at chance": ({"runs": (REST, ONLINE), "skill": ABSENT}, "online"),
    "skill that is not yet known gets a second run": (ONE_CUED | {"skill": UNCLEAR}, "online"),
    "promising trials get a third": (TWO_CUED | {"skill": PROMISING}, "online"),
    "even if a new decoder is advised": (TWO_CUED | {"skill": PROMISING, "advice": ADVISED}, "online"),
    "nor does advice cut short what is not yet known": (ONE_CUED | {"skill": UNCLEAR, "advice": ADVISED}, "online"),
    "advice and no skill need no second run": (ONE_CUED | {"skill": ABSENT, "advice": ADVISED}, "calibration"),
    "no skill in two runs brings a calibration": (TWO_CUED | {"skill": ABSENT}, "calibration"),
    "swapped leads do not": (ONE_CUED | {"skill": ABSENT, "advice": AdviceFacts(suspects_cap=True)}, "done"),
    "a day that is much harder than the record gets a second run": (ONE_CUED | HARDER, "online"),
    "but no third, once skill is shown": (TWO_CUED | HARDER, "drill"),
    "nor one in place of the race": (ONE_CUED | HARDER | {"elapsed_s": 33 * 60}, "drill"),
    "a pilot who is always read weakly needs none": (ONE_CUED | HARDER | {"recent_skill": WEAKLY_SHOWN}, "drill"),
    "skill earns a drill": (ONE_CUED | {"skill": SHOWN}, "drill"),
    "the level decides the track": (ONE_CUED | {"skill": SHOWN, "races": RaceFacts(level=Level.WHOLE)}, "race"),
    "two unfinished games bring a sure one": (
        ONE_CUED | {"skill": SHOWN, "races": replace(RACER, needs_sure_game=True)},
        "short",
    ),
    "a request brings a game before the cued run": ({"attempts": (CHECKED, attempt("online", "put_off"))}, "short"),
    "and the cued run after it": ({"attempts": (CHECKED, attempt("online", "put_off"), attempt("short"))}, "online"),
    "a request makes a race a drill": (
        ONE_CUED | {"skill": SHOWN, "races": RACER, "attempts": (CHECKED, attempt("race", "put_off"))},
        "drill",
    ),
    "a pilot who is a little tired goes on": (ONE_CUED | {"skill": SHOWN, "elapsed_s": 1500, "tiredness": 2}, "drill"),
    "a very tired one has a shorter day": (ONE_CUED | {"skill": SHOWN, "elapsed_s": 1500, "tiredness": 4}, "done"),
    "with no time for a race there is a short track": (ONE_CUED | {"skill": SHOWN, "elapsed_s": 36 * 60}, "short"),
    "a game comes before a challenger's calibration": (TWO_CUED | {"skill": ABSENT, "elapsed_s": 35 * 60}, "short"),
    "a worn-out one stops": ({"tiredness": 5}, "stopped"),
    "advice brings a calibration": (ONE_CUED | {"skill": SHOWN, "advice": ADVISED}, "calibration"),
    "but never in place of the races": (
        ONE_CUED | {"skill": SHOWN, "advice": ADVISED, "settings": {"minutes": 17}},
        "drill",
    ),
    "a skipped cued run goes by the record": (
        {"recent_skill": SHOWN, "attempts": (CHECKED, attempt("online", "skipped"))},
        "drill",
    ),
    "a competition brings a warm-up": (
        ONE_CUED
        | {
            "skill": SHOWN,
            "races": RACER,
            "settings": {"competition": TODAY + timedelta(days=9)},
        },
        "warm-up",
    ),
    "the minutes end the day": (ONE_CUED | {"skill": SHOWN, "elapsed_s": 38 * 60}, "done"),
    "a failed run brings a check": ({"attempts": (CHECKED, attempt("online", "failed"))}, "check"),
    "and another try": ({"attempts": (CHECKED, attempt("online", "failed"), CHECKED)}, "online"),
    "but no third": ({"attempts": (CHECKED, attempt("online", "failed")) * 2}, "fault"),
    "a failed training is our fault": (CALIBRATED | {"attempts": (CHECKED, attempt("train", "failed"))}, "fault"),
    "a failed check ends the day": ({"attempts": (attempt("check", "failed"),)}, "cap"),
    "unless the amplifier has changed": ({"attempts": (attempt("check", "failed", CAP | {"Pz"}),)}, "check"),
    "an electrode that fails brings a check": (
        {
            "runs": (replace(REST, is_new=True, faulty_at_end=frozenset({"C3"})),),
            "attempts": (CHECKED, attempt("rest")),
        },
        "check",
    ),
    "Q ends the day": ({"was_asked_to_end": True}, "stopped"),
}


@pytest.mark.parametrize(("changes", "expected"), RULES.values(), ids=RULES)
def test_the_next_step(changes, expected):
    step = next_step(facts(**changes))
    assert (step.ending if isinstance(step, DayEnd) else step.label) == expected
    assert step.reason


@pytest.mark.parametrize(
    ("changes", "flag"), [({}, "--use"), ({"are_tasks_fixed": True}, "--save"), ({"feedback_days": ()}, "--save")]
)
def test_a_ranking_changes_only_tasks_that_have_failed_and_that_the_operator_left_open(changes, flag):
    assert next_step(facts(**FOUR_DAYS | {"screening": begun(16, 1)} | changes)).words[-1] == flag


@pytest.mark.parametrize(
    ("driven", "expected"),
    [
        ((), "no race"),
        (("drill",), "drove 1 drill."),
        (("race", "rehearsal"), "drove 2 races."),
        (("race", "drill", "race"), "drove 2 races and 1 drill."),
    ],
)
def test_the_end_of_a_day_counts_drills_apart_from_races(driven, expected):
    runs = (REST, ONLINE, *(run(label, 25 + 5 * index) for index, label in enumerate(driven)))
    end = next_step(facts(runs=runs, decoder=FITTED, skill=SHOWN, elapsed_s=60 * 60))
    assert expected in end.reason


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ["report"]),
        ({"earlier_cued_runs": tuple(run("online", 5, days) for days in (3, 2, 1))}, ["challenger", "report"]),
        (ONE_CUED | {"advice": ADVISED}, ["challenger", "report"]),
        (ONE_CUED | {"advice": AdviceFacts(suspects_cap=True)}, ["report"]),
        (ONE_CUED | {"advice": ADVISED, "stored_decoders": (decoder("rival", at(20)),)}, ["report"]),
    ],
)
def test_the_steps_when_the_pilot_has_gone(changes, expected):
    assert [step.label for step in closing_steps(facts(**changes), DayEnd(DayEnding.DONE, ""))] == expected


@pytest.mark.parametrize(
    ("ending", "calibration_skill", "expected"),
    [
        (DayEnding.FAULT, ABSENT, []),
        (DayEnding.CAP, None, []),
        (DayEnding.DONE, SHOWN, ["day.decoder-behind", "day.next-calibration"]),
        (DayEnding.DONE, TOO_FEW, ["day.next-calibration"]),
        (DayEnding.DONE, ABSENT, ["day.no-control", "day.next-calibration"]),
    ],
)
def test_only_trials_at_chance_are_told_as_tasks_that_cannot_be_read(ending, calibration_skill, expected):
    assert [line.key for line in outlook(facts(**CALIBRATED, calibration_skill=calibration_skill), ending)] == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "--gate eog,muscle --channels C3,C4 --threshold hands=0.8 --chi 2"),
        ({"settings": {"preset": "whi"}}, "--gate eog,muscle --channels C3,C4"),
        ({"settings": {"classes": ("hands", "feet", "rest")}}, "--gate eog,muscle --channels C3,C4 --chi 2"),
        ({"channels": CAP - {"C4"}}, "--gate eog,muscle --channels C3 --threshold hands=0.8 --chi 2"),
    ],
)
def test_a_retraining_repeats_the_options_that_keep_their_meaning(changes, expected):
    flags = {"gate": "eog,muscle", "channels": "C3,C4", "threshold": "hands=0.8", "chi": "2"}
    step = next_step(facts(**CALIBRATED | {"decoder": decoder(flags=flags), "recent_skill": ABSENT} | changes))
    assert f" {expected} --classes " in step.line


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"settings": OTHER_TASKS}, "other tasks"),
        ({"channels": CAP - {"C4"}}, "electrodes"),
        ({"decoder": decoder(simulated=True)}, "simulated"),
        ({"recent_skill": ABSENT}, "chance"),
        (ONE_CUED | {"skill": UNCLEAR}, "not yet known"),
    ],
)
def test_a_teams_own_plan_passes_the_same_checks(changes, why):
    steps, end = foreseen_day(facts(**changes), [WrittenStep("race", {}, "")])
    assert [step.label for step in steps] == ["report"]
    assert why in end.passed_over[0]


WRITTEN = [
    WrittenStep("record", {}, ""),
    WrittenStep("calibrate", {"trials": "10", "runs": "2"}, ""),
    WrittenStep("train", {}, ""),
    WrittenStep("online", {"trials": "5"}, ""),
    WrittenStep("race", {}, ""),
    WrittenStep("race", {"sections": "left"}, ""),
]
VERDICTS = [SHOWN, SHOWN, SHOWN, PROMISING, UNCLEAR, TOO_FEW, ABSENT]


def random_history(rng):
    """Returns a morning's facts, which may hold half a day, other tasks, other channels and aborted runs."""

    def tasks():
        return TASKS if rng.random() < 0.85 else frozenset({"left", "right"})

    def channels():
        return rng.choice([CAP] * 5 + [CAP - {"C4"}, CAP | {"Pz"}])

    def any_run(minute, days_ago, labels):
        made = run(rng.choice(labels), minute, days_ago, tasks(), channels=channels())
        return made if rng.random() < 0.8 else replace(made, is_finished=False, cued_tasks=frozenset(), seconds=3)

    def any_decoder(name):
        is_good = rng.random() < 0.7
        made = decoder(
            name,
            at(rng.randrange(30), rng.randrange(4)),
            classes=tuple(sorted(tasks())),
            channels=channels(),
            simulated=rng.random() < 0.05,
            preset=rng.choice(["riemann"] * 9 + ["lab:make"]),
            showed_skill=is_good,
            was_at_chance=not is_good and rng.random() < 0.6,
        )
        return made if rng.random() < 0.9 else replace(made, calibrated_at=None)  # Its date was in the future.

    def any_advice():
        return AdviceFacts(rng.random() < 0.2, rng.random() < 0.1)

    todays = tuple(
        any_run(5 * n, 0, ["rest", "calibration", "online", "race"]) for n in range(rng.choice([0, 0, 2, 4]))
    )
    return facts(
        settings={
            "minutes": rng.choice([1, 5, 12, 20, 40, 40, 40, 90]),
            "classes": rng.choice([None, None, ("hands", "feet"), ("left", "right")]),
            "run_limit_s": rng.choice([None, None, None, 120]),
            "game": rng.choice([None, None, "cursor"]),
            "competition": rng.choice([None, TODAY + timedelta(days=5)]),
        },
        channels=channels(),
        runs=todays,
        earlier_cued_runs=tuple(any_run(5, days, ["calibration", "online"]) for days in range(rng.randrange(6), 0, -1)),
        taught_classes=rng.choice([TASKS, frozenset()]),
        feedback_days=days_at_chance(rng.choice([0, 1, 3, 4, 4, 6])),
        screening=rng.choice([ScreeningFacts(), SCREENED, begun(rng.randrange(17), *range(rng.randint(1, 3), 0, -1))]),
        decoder=any_decoder("old") if rng.random() < 0.8 else None,
        decoder_is_listed=rng.random() < 0.8,
        stored_decoders=tuple(any_decoder(f"stored-{n}") for n in range(rng.randrange(6))),
        skill=rng.choice(VERDICTS) if todays else None,
        recent_skill=rng.choice([None, *VERDICTS]),
        last_advice=any_advice(),
        races=RACER if rng.random() < 0.5 else RaceFacts(),
        attempts=(),
    ), any_advice


def with_accidents(before, step, rng, any_advice):
    """Returns the facts after a step that may fail, be skipped, leave nothing behind, or cost the cap an electrode."""
    draw = rng.random()
    if draw < 0.08:
        after = after_attempt(before, step, Outcome.FAILED)
        return replace(after, channels=after.channels - {"Cz"}) if rng.random() < 0.4 else after
    if draw < 0.12 and step.label in (StepLabel.CHECK, *RUNS):
        return after_attempt(before, step, Outcome.SKIPPED)
    if draw < 0.14 and step.label in RUNS:
        return after_attempt(before, step, Outcome.PUT_OFF)
    if draw < 0.16:
        return after_attempt(before, step, Outcome.DONE)
    after = assumed_result(before, replace(step, usual_seconds=step.seconds * rng.choice([0.7, 1])))
    if step.label == StepLabel.ONLINE:
        return replace(after, skill=rng.choice(VERDICTS), advice=any_advice())
    if step.label == StepLabel.CALIBRATION:
        return replace(after, calibration_skill=rng.choice(VERDICTS))
    if step.label in (StepLabel.TRAIN, StepLabel.ONE_TASK):
        is_good = rng.random() < 0.7
        trained = replace(after.stored_decoders[-1], showed_skill=is_good, was_at_chance=not is_good)
        return replace(after, stored_decoders=(*after.stored_decoders[:-1], trained))
    return replace(after, was_asked_to_end=rng.random() < 0.01)


def test_in_thousands_of_histories_with_accidents_the_plan_keeps_its_promises():
    seen = Counter()
    for seed in range(4000):
        rng = random.Random(seed)
        now, any_advice = random_history(rng)
        plan = rng.choices(WRITTEN, k=rng.randint(1, 8)) if seed % 4 == 0 else None
        limit_s = max(60 * now.settings.minutes, now.spent_s)
        taken = Counter()
        while not isinstance(step := next_step(now, plan), DayEnd):
            taken[step.label] += 1
            assert taken[step.label] <= 9, (seed, step)
            assert step.reason or plan, seed
            if step.label in RUNS:
                assert now.spent_s + now.settings.cost_s(step.label, step.seconds) <= limit_s, (seed, step)
            if step.words[0] in ("online", "race"):
                # Only the short track may be played under another decoder than the current one.
                allowed = [now.decoder, *(now.stored_decoders if step.label == StepLabel.SHORT else ())]
                used = next(decoder for decoder in allowed if decoder and str(decoder.path) in step.words)
                assert tasks_of(used.classes) == tasks_of(now.tasks), seed
                assert used.channels <= now.channels and not used.simulated, seed
            if step.label in RACES and step.label != StepLabel.SHORT and plan is None:
                assert SHOWN.verdict in [skill.verdict for skill in (now.skill, now.recent_skill) if skill], seed
            now = with_accidents(now, step, rng, any_advice)

        has_cued_run = any(
            run.decoder_id == now.decoder.id and run.cued_tasks for run in now.finished(StepLabel.ONLINE) if now.decoder
        )
        is_shown = has_cued_run and now.skill and now.skill.is_shown and not now.why_unsuitable(now.decoder)
        if is_shown and plan is None and step.ending == DayEnding.DONE and not now.count(*RACES):
            assert "no race" in step.reason and "minutes" in step.reason, (seed, step)
            assert not now.has_time_for(StepLabel.RACE), seed
            seen["no time"] += 1
        assert step.reason.strip() != "There was no race.", seed
        assert len(closing_steps(now, step, plan)) <= 2
        seen.update([step.ending, *taken])
    wanted = [
        "no time",
        *set(DayEnding) - {DayEnding.INTERRUPTED},
        *RUNS,
        StepLabel.USE,
        StepLabel.WEIGH,
        StepLabel.ONE_TASK,
        StepLabel.SCREEN,
    ]
    assert [name for name in wanted if seen[name] < 5] == []
