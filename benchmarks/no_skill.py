"""This benchmark measures how often a pilot with no skill is told of skill, or is found to be above chance.

Each of those errors should happen at most one time in 40. The signal is simulated noise that bears no relation to the
cues. Its rhythms drift within a run, and jump between runs.
"""

from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np

from cybci.core.analysis.scores import score, skill_of
from cybci.core.chance import chance_level
from cybci.core.decoders.presets import PRESETS
from cybci.core.decoders.training_record import Score
from cybci.core.recording import ArraySamples, Event, Header, Recording, RunKind
from cybci.core.skill import DecodedTrial, Skill, SkillVerdict, e_value, head_start_from, judge_skill
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, prepare_training_set
from cybci.core.training.validation import cross_validate
from cybci.core.types import Array, IntArray
from cybci.views.tables import Format, print_rows

RATE = 128
CHANNELS = ("C3", "Cz", "C4", "CPz")
TASK_S, TRIAL_S = 3, 4
NAMES = ("whi", "mirage", "nitro", "riemann")
"""The names of the presets that are tested, one for each kind of model."""
BALANCES = {"15:15": (15, 15), "24:6": (24, 6), "10:10:10": (10, 10, 10)}
"""The number of trials of each class, by the name of that balance of classes."""
LAYOUTS = ("one run", "three runs", "three days", "lopsided runs", "blocks", "a run for each class")
"""The ways in which the trials are ordered and divided among runs."""
SEEDS = 20
"""The number of simulated pilots for each combination of a preset, a balance and a layout."""


def cue_orders(layout: str, counts: tuple[int, ...], random: np.random.Generator) -> list[IntArray]:
    """Returns the class of each trial in each run of a layout. `counts` are the numbers of trials of each class."""
    in_order = np.repeat(np.arange(len(counts)), counts)
    if layout == "one run":
        return [random.permutation(in_order)]
    if layout == "blocks":
        return [in_order]
    if layout == "a run for each class":
        return [in_order[in_order == label] for label in range(len(counts))]
    if layout == "lopsided runs":
        roughly_sorted = in_order[np.argsort(in_order + random.normal(0, 0.5, len(in_order)))]
        return [random.permutation(part) for part in np.array_split(roughly_sorted, 3)]
    if layout == "three days":
        return [random.permutation(in_order) for _ in range(3)]
    return [random.permutation(in_order[run::3]) for run in range(3)]


def drifting_noise(seconds: int, random: np.random.Generator) -> Array:
    """Returns (n_channels, n_samples) of white noise plus a μ rhythm of 8–14 Hz, in µV.

    The rhythm's log amplitude on each channel is a random walk from a random start.
    """
    shape = len(CHANNELS), seconds * RATE
    spectrum = np.fft.rfft(random.normal(0, 20, shape))
    spectrum[:, np.abs(np.fft.rfftfreq(shape[1], 1 / RATE) - 11) > 3] = 0
    start = random.normal(0, 0.4, (shape[0], 1))
    log_amplitude = start + np.cumsum(random.normal(0, 0.03 / np.sqrt(RATE), shape), axis=1)
    return random.normal(0, 10, shape) + np.exp(log_amplitude) * np.fft.irfft(spectrum, shape[1])


def held_out_score(preset: str, balance: str, layout: str, seed: int) -> tuple[Score, Skill]:
    """Simulates a calibration of a pilot with no skill, and returns the held-out score and skill as `train` would."""
    random = np.random.default_rng([seed, NAMES.index(preset), list(BALANCES).index(balance), LAYOUTS.index(layout)])
    run_spacing = timedelta(days=1) if layout == "three days" else timedelta(minutes=10)
    runs = []
    for number, order in enumerate(cue_orders(layout, BALANCES[balance], random)):
        header = Header(
            name=f"run{number}",
            kind=RunKind.CALIBRATION,
            start=datetime(2026, 1, 5, 10, tzinfo=UTC) + number * run_spacing,
            rate=RATE,
            channels=CHANNELS,
            simulated=True,
        )
        cues = [Event(1.0 + TRIAL_S * trial, "cue", f"task{label}", TASK_S) for trial, label in enumerate(order)]
        runs.append(Recording(header, ArraySamples(drifting_noise(TRIAL_S * len(order) + 1, random)), tuple(cues)))
    training_set = prepare_training_set(runs, TrainingOptions())
    held_out = cross_validate(training_set.sets, recipe_for(PRESETS[preset], training_set))
    return score(held_out, 0), skill_of(held_out)


def random_trials(accuracy: float, random: np.random.Generator, trials: int = 20) -> list[DecodedTrial]:
    """Returns a run of two-class trials whose decoder outputs are drawn at random, without any EEG.

    Each trial's share of right frames comes from a beta distribution whose mean is `accuracy`. Its standard deviation
    is about 0.25, as for real people.
    """
    labels = random.permutation(np.arange(trials) % 2)
    right_shares = random.beta(3 * accuracy, 3 * (1 - accuracy), trials)
    run = []
    for label, share in zip(labels, right_shares, strict=True):
        if label == 0:
            run.append(DecodedTrial(label, (share, 1 - share)))
        else:
            run.append(DecodedTrial(label, (1 - share, share)))
    return run


def daily_verdicts(accuracies: list[float], random: np.random.Generator) -> list[SkillVerdict]:
    """Returns the verdict on skill at the end of each day, for a pilot with these true accuracies on successive days.

    Skill is tested after each run. A day ends after three runs, or as soon as skill is shown.
    """
    e_values: list[float] = []
    verdicts = []
    for accuracy in accuracies:
        head_start = head_start_from(reversed(e_values), len(e_values))
        runs: list[list[DecodedTrial]] = []
        verdict = SkillVerdict.NOT_YET_KNOWN
        while len(runs) < 3 and verdict != SkillVerdict.SHOWN:
            runs.append(random_trials(accuracy, random))
            verdict = judge_skill(runs, n_classes=2, head_start=head_start).verdict
        e_values.append(e_value(runs))
        verdicts.append(verdict)
    return verdicts


def repeated_verdicts(pilots: int = 1000) -> list[dict[str, object]]:
    """Returns a row for each history of daily accuracies, with the share of pilots for whom skill is shown."""
    random = np.random.default_rng(0)
    any_day, last_day = slice(None), slice(-1, None)
    histories = {
        "no skill, on any of 60 days": ([0.5] * 60, any_day),
        "no skill on the day after three at 80%": ([0.8] * 3 + [0.5], last_day),
        "60% right, on the fourth day": ([0.6] * 4, last_day),
        "65% right, on the first day": ([0.65], last_day),
        "65% right, on the fourth day": ([0.65] * 4, last_day),
    }
    rows: list[dict[str, object]] = []
    for name, (accuracies, counted_days) in histories.items():
        is_shown = [SkillVerdict.SHOWN in daily_verdicts(accuracies, random)[counted_days] for _ in range(pilots)]
        rows.append({"pilot": name, "shown": np.mean(is_shown)})
    return rows


def main() -> None:
    cases = list(product(NAMES, BALANCES, LAYOUTS, range(SEEDS)))
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(held_out_score, *zip(*cases, strict=True), chunksize=10))
    rows = []
    for group in (*LAYOUTS, *BALANCES, *NAMES, "all"):
        in_group = [result for case, result in zip(cases, results, strict=True) if group == "all" or group in case]
        scores, skills = zip(*in_group, strict=True)
        is_over_wald = [figures.accuracy > chance_level(figures.trials, len(figures.confusion)) for figures in scores]
        rows.append(
            {
                "simulated pilots": group,
                "count": len(scores),
                "skill shown": np.mean([skill.is_shown for skill in skills]),
                "above_chance": np.mean([figures.above_chance for figures in scores]),
                "accuracy over chance": np.mean([figures.accuracy > figures.chance for figures in scores]),
                "over the plain Wald limit": np.mean(is_over_wald),
            }
        )
    print_rows(rows, Format.table)
    print_rows(repeated_verdicts(), Format.table)


if __name__ == "__main__":
    main()
