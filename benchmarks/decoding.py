"""This benchmark measures the decoders on real EEG.

Each test run goes through the live pipeline by itself, with its events removed. To run only some sections, name them,
and for the section `rest` also the presets: python -m benchmarks.decoding accuracy rest riemann
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, find_peaks, sosfiltfilt
from scipy.stats import t as student_t
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks.disturbances import five_minutes_of, with_fault, with_gains, with_stretch
from benchmarks.people import IMPORTS, REST_PEOPLE, Split, date_of, day_paths, rest_run, splits
from benchmarks.simulating import train_with_preset
from cybci.core.analysis.scores import Confusion
from cybci.core.chance import hit_rate_by_chance
from cybci.core.control.pipeline import decode
from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.model import TRAINING_STEP
from cybci.core.decoders.presets import PRESETS, Preset
from cybci.core.labels import periods_of
from cybci.core.recording import Frame, Recording
from cybci.core.signal.covariances import shrunk
from cybci.core.signal.filters import band_covariances
from cybci.core.training.fitting import recipe_for
from cybci.core.training.labelling import frame_set, with_earlier_trials_limited
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare_training_set
from cybci.core.training.validation import fit_model
from cybci.core.types import Array, IntArray, Json
from cybci.views.tables import Format, print_rows

STANDARD_PIPELINES: dict[str, Callable[[], Any]] = {
    "CSP + LDA": lambda: make_pipeline(CSP(6), LinearDiscriminantAnalysis()),
    "tangent space + LR": lambda: make_pipeline(TangentSpace(), LogisticRegression(max_iter=1000)),
}
"""The functions that make the pyRiemann pipelines with which cybci's models are compared."""
ONE_PRESET_PER_MODEL = ("whi", "mirage", "nitro", "riemann")
FAULT_NOISE_UV = {"flat": 0, "50 µV of noise": 50}
"""The standard deviation of the noise that replaces a channel's signal, by the name of the fault."""
Figures = dict[str, list[float]]
"""One figure for each test run of a split, by the name of the table's row."""
SplitResults = Sequence[tuple[Split, Figures]]
"""Several splits, each with the figures that were measured on it."""


class MeanWithInterval(NamedTuple):
    """A mean, and half the width of its 95% confidence interval."""

    mean: float
    half_width: float


def training_set_for(split: Split, preset: Preset, *, gated: bool = False) -> TrainingSet:
    """Returns a split's training runs as a preset would prepare them, but without its gates unless `gated` is set."""
    options = TrainingOptions(
        gates=preset.gates if gated else (),
        brief_gates=preset.brief_gates,
        near_eyes=TRAINABLE[preset.model].reads_near_eyes,
    )
    training_set = prepare_training_set(split.recordings(split.training), options)
    if preset.carry_over:
        return replace(training_set, sets=with_earlier_trials_limited(training_set.sets, preset.carry_over))
    return training_set


def fit_decoder(split: Split, preset: Preset) -> Decoder:
    """Returns a decoder with no gates, and with the model that `train` would fit to the split's training runs.

    It skips the cross-validation and the fitting of control settings, to save their time.
    """
    training_set = training_set_for(split, preset)
    recipe = recipe_for(preset, training_set)
    return Decoder(
        id=preset.name,
        preset=preset.name,
        classes=recipe.classes,
        channels=recipe.channels,
        rate=training_set.sets[-1].recording.header.rate,
        game=preset.game,
        control=preset.control_for(recipe.classes),
        gates=(),
        model=fit_model(training_set.sets, recipe),
    )


def frames_of(run: Recording, decoder: Decoder) -> list[Frame]:
    """Returns the frames that the live pipeline makes of a run, with the run's events hidden from it."""
    return list(chain.from_iterable(decode(replace(run, events=()), decoder)))


def accuracy_of(run: Recording, decoder: Decoder) -> float:
    """Returns the share of a run's labelled frames that a two-class decoder gets right.

    A frame that the decoder blocks counts as a guess, and so as half right.
    """
    labelled = frame_set(run, decoder.classes)
    guess = [0.5, 0.5]
    posteriors = np.array([guess if frame.artifact else frame.p for frame in frames_of(run, decoder)])
    return Confusion.of(labelled.labels[labelled.usable], posteriors[labelled.usable]).accuracy or 0.0


def _accuracies(split: Split) -> Figures:
    """Returns the accuracy in each test run, for each of cybci's models and each standard pipeline."""
    tests = split.recordings(split.tests)
    training_set = training_set_for(split, PRESETS["whi"])
    figures = {}
    for preset in ONE_PRESET_PER_MODEL:
        decoder = fit_decoder(split, PRESETS[preset])
        figures[preset] = [accuracy_of(run, decoder) for run in tests]

    def labelled_covariances(run: Recording) -> tuple[Array, IntArray]:
        """Returns the 8–30 Hz covariance matrices of a run's labelled frames, and their labels."""
        frames = frame_set(run, training_set.classes)
        covariances = band_covariances(run, training_set.channels, [(8, 30)], order=4, step=1)[frames.usable, 0]
        return shrunk(covariances, 1e-6), frames.labels[frames.usable]

    by_run = map(labelled_covariances, split.recordings(split.training))
    covariances, labels = map(np.concatenate, zip(*by_run, strict=True))
    for name, new_pipeline in STANDARD_PIPELINES.items():
        pipeline = new_pipeline().fit(covariances[::TRAINING_STEP], labels[::TRAINING_STEP])
        figures[name] = [pipeline.score(*labelled_covariances(run)) for run in tests]
    return figures


def _changes_from_stretches_and_gains(split: Split) -> Figures:
    """Returns the change in `riemann`'s accuracy in each test run, from 30 s of one class and from random gains."""
    decoder = fit_decoder(split, PRESETS["riemann"])
    figures = defaultdict(list)
    for number, run in enumerate(split.recordings(split.tests)):
        undisturbed = accuracy_of(run, decoder)
        for name, midway in (("30 s of one class first", False), ("30 s of one class midway", True)):
            disturbed = [accuracy_of(with_stretch(run, task, 30, midway=midway), decoder) for task in decoder.classes]
            figures[name].append(np.mean(disturbed) - undisturbed)
        seed = [number, *split.tests[0].name.encode()]
        figures["gains of 0.5 to 2"].append(accuracy_of(with_gains(run, seed), decoder) - undisturbed)
    return figures


def _changes_from_faults(split: Split) -> Figures:
    """Returns the change in `riemann`'s accuracy when each channel in turn has each fault.

    Only every fourth test run is used, starting with the first.
    """
    decoder = fit_decoder(split, PRESETS["riemann"])
    figures = defaultdict(list)
    for run in split.recordings(split.tests[::4]):
        undisturbed = accuracy_of(run, decoder)
        for (fault, noise_uv), channel in product(FAULT_NOISE_UV.items(), decoder.channels):
            disturbed = accuracy_of(with_fault(run, channel, noise_uv), decoder)
            figures[f"{fault}: {channel}"].append(disturbed - undisturbed)
    return figures


def _measure_in_parallel(measure: Callable[[Split], Figures], chosen_splits: Sequence[Split]) -> SplitResults:
    with ProcessPoolExecutor() as pool:
        return list(zip(chosen_splits, pool.map(measure, chosen_splits), strict=True))


def _in_data_set(results: SplitResults, data_set: str) -> SplitResults:
    return [(split, figures) for split, figures in results if split.data_set == data_set]


def _row_names(results: SplitResults) -> list[str]:
    _, first_figures = results[0]
    return list(first_figures)


def _mean_with_interval(results: SplitResults, row: str) -> MeanWithInterval:
    """Returns one row's mean in one data set, taken over each person's test runs and then over people.

    The interval is Student's t interval over people. The data set `days` has one person, so its interval is over runs.
    """
    by_person: dict[str, list[float]] = defaultdict(list)
    by_run: dict[Path, list[float]] = defaultdict(list)
    for split, figures in results:
        by_person[split.person] += figures[row]
        for path, figure in zip(split.tests, figures[row], strict=False):
            by_run[path].append(figure)
    person_means = [np.mean(values) for values in by_person.values()]
    first_split, _ = results[0]
    observations = person_means
    if first_split.data_set == "days":
        observations = [np.mean(values) for values in by_run.values()]
    count = len(observations)
    half_width = student_t.ppf(0.975, count - 1) * np.std(observations, ddof=1) / np.sqrt(count)
    return MeanWithInterval(np.mean(person_means), half_width)


def _table_by_data_set(results: SplitResults) -> Iterator[Json]:
    """Yields the rows of a table that has a column for each data set, and one for the mean of the data sets."""
    for row in _row_names(results):
        means = {data_set: _mean_with_interval(_in_data_set(results, data_set), row) for data_set in IMPORTS}
        cells = {data_set: f"{mean:.3f} ± {half_width:.3f}" for data_set, (mean, half_width) in means.items()}
        yield {"": row, **cells, "mean": f"{np.mean([mean for mean, _ in means.values()]):.3f}"}


def accuracy() -> Iterator[Json]:
    """Yields the frame accuracy of each model and each standard pipeline in each data set."""
    return _table_by_data_set(_measure_in_parallel(_accuracies, splits()))


def stretches() -> Iterator[Json]:
    """Yields the change in `riemann`'s accuracy from 30 s of one class, and from random gains of the channels."""
    return _table_by_data_set(_measure_in_parallel(_changes_from_stretches_and_gains, splits()))


def faults() -> Iterator[Json]:
    """Yields the change in `riemann`'s accuracy from one faulty electrode: for the worst one, and on average.

    The data set `left-right` is left out, because it is near chance and has little accuracy to lose.
    """
    results = _measure_in_parallel(
        _changes_from_faults, [split for split in splits() if split.data_set != "left-right"]
    )
    data_sets = dict.fromkeys(split.data_set for split, _ in results)
    for data_set, fault in product(data_sets, FAULT_NOISE_UV):
        set_results = _in_data_set(results, data_set)
        rows = [row for row in _row_names(set_results) if row.startswith(fault)]
        changes = {row: _mean_with_interval(set_results, row).mean for row in rows}
        worst = min(changes, key=lambda row: changes[row])
        yield {"set": data_set, "worst": worst, "its change": changes[worst], "mean": np.mean(list(changes.values()))}


def _self_paced_scores(split: Split, preset: str, gated: bool) -> Json:
    """Trains a decoder, and returns its self-paced scores in the split's one test run and the person's rest run.

    A trial is decided by the first command between 0.5 s after its start and 0.75 s after its end.
    """
    decoder = train_with_preset(training_set_for(split, PRESETS[preset], gated=gated), PRESETS[preset]).decoder
    (test,) = split.recordings(split.tests)
    resting = rest_run(split.person)

    def command_times(run: Recording, start_s: float = 0, stop_s: float = np.inf) -> list[float]:
        return [frame.t for frame in frames_of(run, decoder) if frame.command and start_s < frame.t <= stop_s]

    frames = frames_of(test, decoder)
    commands = [frame for frame in frames if frame.command]
    periods = periods_of(test)
    hit_delays_s = []
    misses = 0
    for period in periods:
        start_s = period.start / test.header.rate
        stop_s = period.stop / test.header.rate
        first = next((frame for frame in commands if start_s + 0.5 <= frame.t <= stop_s + 0.75), None)
        if first is None:
            continue
        if first.command == period.task:
            hit_delays_s.append(first.t - start_s)
        else:
            misses += 1
    # The first frame comes after 1 s, so a minute of frames ends at 61 s.
    false_per_min = len(command_times(resting, stop_s=61))
    windows_s = np.array([(period.stop - period.start) / test.header.rate + 0.25 for period in periods])
    figures = {
        "hits": len(hit_delays_s) / len(periods),
        "luck": hit_rate_by_chance(false_per_min, windows_s, len(decoder.classes)),
        "misses": misses / len(periods),
        "time_to_command_s": np.mean(hit_delays_s) if hit_delays_s else np.nan,
        "false_per_min": false_per_min,
    }
    figures |= _blink_figures(test, frames)
    if gated and preset == "riemann":
        # This model adapts, so its false commands are also counted in the first and fifth minutes of a long rest.
        for prefix, earlier_run, rest_start_s in (("", None, 0), ("after tasks, ", test, 120)):
            long_rest = five_minutes_of(resting, after=earlier_run)
            times = np.array(command_times(long_rest, start_s=rest_start_s)) - rest_start_s
            figures |= {f"{prefix}minute 1": np.sum(times <= 60), f"{prefix}minute 5": np.sum(times > 240)}
    return figures


def _blink_figures(run: Recording, frames: Sequence[Frame]) -> Json:
    """Returns the share of blocked frames, the number of blinks, and the share of blinks blocked within 0.3 s.

    A blink is a peak of over 100 µV in the mean of Fp1 and Fp2, after a zero-phase band-pass of 1–10 Hz.
    """
    rate = run.header.rate
    eyes = sosfiltfilt(butter(2, (1, 10), "bandpass", fs=rate, output="sos"), run.signals(["Fp1", "Fp2"]).mean(axis=0))
    peak_times = find_peaks(np.abs(eyes), height=100, distance=rate / 2)[0] / rate
    blink_times = [t for t in peak_times if frames[0].t <= t <= frames[-1].t - 0.3]
    blocked_times = np.array([frame.t for frame in frames if frame.artifact])
    is_caught = [((blocked_times >= t) & (blocked_times <= t + 0.3)).any() for t in blink_times]
    return {
        "blocked": len(blocked_times) / len(frames),
        "blinks": len(blink_times),
        "blinks caught": np.mean(is_caught or [np.nan]),
    }


def rest() -> Iterator[Json]:
    """Yields the self-paced scores of each preset's decoders in the data set `rest`, as `train` makes them.

    Each cell is the mean over people, and most cells also give the range over people.
    """
    rest_splits = [split for split in splits() if split.data_set == "hands-feet" and split.person in REST_PEOPLE]
    all_cases = [*((preset, False) for preset in PRESETS), ("whi", True), ("riemann", True)]
    named_cases = [(preset, gated) for preset, gated in all_cases if preset in sys.argv]
    with ProcessPoolExecutor() as pool:
        for preset, gated in named_cases or all_cases:
            folds = list(pool.map(partial(_self_paced_scores, preset=preset, gated=gated), rest_splits))
            row = {"preset": preset, "gate": ",".join(PRESETS[preset].gates) if gated else "none"}
            for name in folds[0]:
                by_person = np.nanmean(np.reshape([fold[name] for fold in folds], (len(REST_PEOPLE), -1)), axis=1)
                row[name] = f"{by_person.mean():.3f}"
                if "minute" not in name:
                    row[name] += f" ({by_person.min():.2f}–{by_person.max():.2f})"
            yield row


def _whi_and_riemann_accuracies(split: Split) -> Figures:
    decoders = {preset: fit_decoder(split, PRESETS[preset]) for preset in ("whi", "riemann")}
    return {
        preset: [accuracy_of(run, decoder) for run in split.recordings(split.tests)]
        for preset, decoder in decoders.items()
    }


def history() -> Iterator[Json]:
    """Yields the accuracy on each day of `days` from the third on, after training on one or on all earlier days."""
    days = sorted({date_of(path) for path in day_paths()})

    def paths_on(chosen_days: Sequence[str]) -> tuple[Path, ...]:
        return tuple(path for path in day_paths() if date_of(path) in chosen_days)

    for name, most_days in (("the day before", 1), ("all days before", len(days))):
        day_splits = [
            Split("days", day, training=paths_on(days[max(0, number - most_days) : number]), tests=paths_on([day]))
            for number, day in enumerate(days)
            if number > 1
        ]
        results = _measure_in_parallel(_whi_and_riemann_accuracies, day_splits)
        for preset in _row_names(results):
            by_day = {split.person: np.mean(figures[preset]) for split, figures in results}
            yield {"preset": preset, "learnt from": name, **by_day, "mean": np.mean(list(by_day.values()))}


def main() -> None:
    sections = {section.__name__: section for section in (accuracy, rest, faults, stretches, history)}
    named_sections = [word for word in sys.argv[1:] if word not in PRESETS]
    for name in named_sections or sections:
        print(f"\n{name}", flush=True)
        print_rows(list(sections[name]()), Format.table)


if __name__ == "__main__":
    main()
