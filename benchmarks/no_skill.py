"""How often a pilot with no skill is told of skill, or passes the chance level. Each promises one time in 40.

The signal is simulated noise that the cues do not touch. Its rhythms drift within a run and jump between runs.
"""

from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np

from cybci.core.analysis.scores import score, skill_of
from cybci.core.chance import chance_level
from cybci.core.decoders.presets import PRESETS
from cybci.core.decoders.training_record import Score
from cybci.core.recording import ArraySamples, Event, Header, Recording
from cybci.core.skill import Skill, Trial, Verdict, e_value, head_start_from, judge_skill
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, prepare
from cybci.core.training.validation import cross_validate
from cybci.core.types import Array
from cybci.views.tables import Format, print_rows

RATE = 128
CHANNELS = ("C3", "Cz", "C4", "CPz")
TASK_S, TRIAL_S = 3, 4
NAMES = ("whi", "mirage", "nitro", "riemann")
"""One for each model."""
BALANCES = {"15:15": (15, 15), "24:6": (24, 6), "10:10:10": (10, 10, 10)}
LAYOUTS = ("one run", "three runs", "three days", "lopsided runs", "blocks", "a run for each class")
SEEDS = 20


def cue_orders(layout: str, counts: tuple[int, ...], random: np.random.Generator) -> list[Array]:
    """For each run, the class of each trial."""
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
    """(n_channels, n): white noise, and a μ rhythm whose size starts anywhere and wanders."""
    shape = len(CHANNELS), seconds * RATE
    spectrum = np.fft.rfft(random.normal(0, 20, shape))
    spectrum[:, np.abs(np.fft.rfftfreq(shape[1], 1 / RATE) - 11) > 3] = 0
    log_size = random.normal(0, 0.4, (shape[0], 1)) + np.cumsum(random.normal(0, 0.03 / np.sqrt(RATE), shape), axis=1)
    return random.normal(0, 10, shape) + np.exp(log_size) * np.fft.irfft(spectrum, shape[1])


def held_out_score(preset: str, balance: str, layout: str, seed: int) -> tuple[Score, Skill]:
    """Returns what `train` would say of such a pilot."""
    random = np.random.default_rng([seed, NAMES.index(preset), list(BALANCES).index(balance), LAYOUTS.index(layout)])
    apart = timedelta(days=1) if layout == "three days" else timedelta(minutes=10)
    runs = []
    for number, order in enumerate(cue_orders(layout, BALANCES[balance], random)):
        header = Header(
            name=f"run{number}",
            kind="calibration",
            start=datetime(2026, 1, 5, 10, tzinfo=UTC) + number * apart,
            rate=RATE,
            channels=CHANNELS,
            simulated=True,
        )
        cues = [Event(1.0 + TRIAL_S * trial, "cue", f"task{label}", TASK_S) for trial, label in enumerate(order)]
        runs.append(Recording(header, ArraySamples(drifting_noise(TRIAL_S * len(order) + 1, random)), tuple(cues)))
    training_set = prepare(runs, TrainingOptions())
    held_out = cross_validate(training_set.sets, recipe_for(PRESETS[preset], training_set))
    return score(held_out, 0), skill_of(held_out)


def made_up_run(accuracy: float, random: np.random.Generator, trials: int = 20) -> list[Trial]:
    """Returns shuffled trials whose shares of right frames spread as real people's do, with an SD of about 0.25."""
    labels = random.permutation(np.arange(trials) % 2)
    right = random.beta(3 * accuracy, 3 * (1 - accuracy), trials)
    return [
        Trial(label, (1 - share, share) if label else (share, 1 - share))
        for label, share in zip(labels, right, strict=True)
    ]


def daily_verdicts(accuracies: list[float], random: np.random.Generator) -> list[Verdict]:
    """Returns each day's verdict. It is asked for after each of three runs, and a day ends once skill is shown."""
    e_values: list[float] = []
    verdicts = []
    for accuracy in accuracies:
        head_start = head_start_from(reversed(e_values), len(e_values))
        runs: list[list[Trial]] = []
        verdict = Verdict.NOT_YET_KNOWN
        while len(runs) < 3 and verdict != Verdict.SHOWN:
            runs.append(made_up_run(accuracy, random))
            verdict = judge_skill(runs, 2, head_start).verdict
        e_values.append(e_value(runs))
        verdicts.append(verdict)
    return verdicts


def many_looks(pilots: int = 1000) -> list[dict[str, object]]:
    """Returns how often skill is shown for made-up answers, over many days."""
    random = np.random.default_rng(0)
    histories = {
        "no skill, on any of 60 days": ([0.5] * 60, slice(None)),
        "no skill on the day after three at 80%": ([0.8] * 3 + [0.5], slice(-1, None)),
        "60% right, on the fourth day": ([0.6] * 4, slice(-1, None)),
        "65% right, on the first day": ([0.65], slice(-1, None)),
        "65% right, on the fourth day": ([0.65] * 4, slice(-1, None)),
    }
    return [
        {
            "pilot": name,
            "shown": np.mean([Verdict.SHOWN in daily_verdicts(days, random)[judged] for _ in range(pilots)]),
        }
        for name, (days, judged) in histories.items()
    ]


def main() -> None:
    cases = list(product(NAMES, BALANCES, LAYOUTS, range(SEEDS)))
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(held_out_score, *zip(*cases, strict=True), chunksize=10))
    rows = []
    for group in (*LAYOUTS, *BALANCES, *NAMES, "all"):
        own, skills = zip(
            *(pair for case, pair in zip(cases, results, strict=True) if group in (*case, "all")), strict=True
        )
        wald = [figures.accuracy > chance_level(figures.trials, len(figures.confusion)) for figures in own]
        rows.append(
            {
                "simulated pilots": group,
                "count": len(own),
                "skill shown": np.mean([skill.is_shown for skill in skills]),
                "above_chance": np.mean([figures.above_chance for figures in own]),
                "accuracy over chance": np.mean([figures.accuracy > figures.chance for figures in own]),
                "over the plain Wald limit": np.mean(wald),
            }
        )
    print_rows(rows, Format.table)
    print_rows(many_looks(), Format.table)


if __name__ == "__main__":
    main()
