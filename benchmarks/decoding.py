"""The decoders on real EEG. Test runs go through the live pipeline one at a time, with their events removed.

Name sections, and for `rest` presets, to run only those: python -m benchmarks.decoding accuracy rest riemann
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import chain, product

import numpy as np
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, find_peaks, sosfiltfilt
from scipy.stats import t as student
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks.disturbances import five_minutes_of, with_fault, with_gains, with_stretch
from benchmarks.people import IMPORTS, REST_PEOPLE, Split, day_paths, rest_run, splits
from cybci.core.analysis.scores import Confusion
from cybci.core.chance import luck_hit_rate
from cybci.core.control.pipeline import decode
from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.model import TRAINING_STEP
from cybci.core.decoders.presets import PRESETS, Preset
from cybci.core.labels import periods_of
from cybci.core.recording import Frame, Recording
from cybci.core.signal.covariances import shrunk
from cybci.core.signal.filters import band_covariances
from cybci.core.training.fitting import recipe_for, train
from cybci.core.training.labelling import carried_over, frame_set
from cybci.core.training.training_set import TrainingOptions, TrainingSet, prepare
from cybci.core.training.validation import fit_model
from cybci.core.tuning.budget import Budget
from cybci.core.types import Array, IntArray, Json
from cybci.views.tables import Format, print_rows

USUAL = {
    "CSP + LDA": lambda: make_pipeline(CSP(6), LinearDiscriminantAnalysis()),
    "tangent space + LR": lambda: make_pipeline(TangentSpace(), LogisticRegression(max_iter=1000)),
}
ONE_FOR_EACH_MODEL = ("whi", "mirage", "nitro", "riemann")
Figures = dict[str, list[float]]
"""For each row of a table, a figure for each test run."""


def prepared(split: Split, system: Preset, *, gated: bool = False) -> TrainingSet:
    options = TrainingOptions(
        gates=system.gates if gated else (),
        brief_gates=system.brief_gates,
        near_eyes=TRAINABLE[system.model].reads_near_eyes,
    )
    training_set = prepare(split.recordings(split.training), options)
    return (
        replace(training_set, sets=carried_over(training_set.sets, system.carry_over))
        if system.carry_over
        else training_set
    )


def fitted(split: Split, preset: Preset) -> Decoder:
    """The model that `train` saves, without the time that its held-out scores and its control take."""
    training_set = prepared(split, preset)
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
    return list(chain.from_iterable(decode(replace(run, events=()), decoder)))


def accuracy_of(run: Recording, decoder: Decoder) -> float:
    """A frame that the decoder blocks counts as a guess."""
    labelled = frame_set(run, decoder.classes)
    p = np.array([[0.5, 0.5] if frame.artifact else frame.p for frame in frames_of(run, decoder)])
    return Confusion.of(labelled.labels[labelled.usable], p[labelled.usable]).accuracy or 0.0


def _accuracies(split: Split) -> Figures:
    tests = split.recordings(split.tests)
    training_set = prepared(split, PRESETS["whi"])
    figures = {}
    for preset in ONE_FOR_EACH_MODEL:
        decoder = fitted(split, PRESETS[preset])
        figures[preset] = [accuracy_of(run, decoder) for run in tests]

    def labelled_covariances(run: Recording) -> tuple[Array, IntArray]:
        frames = frame_set(run, training_set.classes)
        covariances = band_covariances(run, training_set.channels, [(8, 30)], 4, 1)[frames.usable, 0]
        return shrunk(covariances, 1e-6), frames.labels[frames.usable]

    by_run = map(labelled_covariances, split.recordings(split.training))
    covariances, labels = map(np.concatenate, zip(*by_run, strict=True))
    for name, make in USUAL.items():
        pipeline = make().fit(covariances[::TRAINING_STEP], labels[::TRAINING_STEP])
        figures[name] = [pipeline.score(*labelled_covariances(run)) for run in tests]
    return figures


def _stretches(split: Split) -> Figures:
    decoder = fitted(split, PRESETS["riemann"])
    figures = defaultdict(list)
    for number, run in enumerate(split.recordings(split.tests)):
        plain = accuracy_of(run, decoder)
        for name, midway in (("30 s of one class first", False), ("30 s of one class midway", True)):
            changed = [accuracy_of(with_stretch(run, task, 30, midway=midway), decoder) for task in decoder.classes]
            figures[name].append(np.mean(changed) - plain)
        seed = [number, *split.tests[0].name.encode()]
        figures["gains of 0.5 to 2"].append(accuracy_of(with_gains(run, seed), decoder) - plain)
    return figures


def _faults(split: Split) -> Figures:
    """Each channel in turn. Of `days`, every fourth test run."""
    decoder = fitted(split, PRESETS["riemann"])
    figures = defaultdict(list)
    for run in split.recordings(split.tests[::4]):
        plain = accuracy_of(run, decoder)
        for (name, noise_uv), channel in product((("flat", 0), ("50 µV of noise", 50)), decoder.channels):
            figures[f"{name}: {channel}"].append(accuracy_of(with_fault(run, channel, noise_uv), decoder) - plain)
    return figures


def _measured(measure: Callable[[Split], Figures], wanted: Sequence[Split]) -> list[tuple[Split, Figures]]:
    with ProcessPoolExecutor() as pool:
        return list(zip(wanted, pool.map(measure, wanted), strict=True))


def _mean(results: Sequence[tuple[Split, Figures]], row: str) -> tuple[float, float]:
    """(The mean over test runs and then over people, half of its 95% interval: over people, or in `days` over runs)."""
    by_person, by_run = defaultdict(list), defaultdict(list)
    for split, figures in results:
        by_person[split.person] += figures[row]
        for path, figure in zip(split.tests, figures[row], strict=False):
            by_run[path].append(figure)
    people = [np.mean(own) for own in by_person.values()]
    units = [np.mean(own) for own in by_run.values()] if results[0][0].set == "days" else people
    return np.mean(people), student.ppf(0.975, len(units) - 1) * np.std(units, ddof=1) / np.sqrt(len(units))


def _by_set(results: Sequence[tuple[Split, Figures]]) -> Iterator[Json]:
    for row in results[0][1]:
        means = {name: _mean([own for own in results if own[0].set == name], row) for name in IMPORTS}
        cells = {name: f"{mean:.3f} ± {half:.3f}" for name, (mean, half) in means.items()}
        yield {"": row, **cells, "mean": f"{np.mean([mean for mean, _ in means.values()]):.3f}"}


def accuracy() -> Iterator[Json]:
    return _by_set(_measured(_accuracies, splits()))


def stretches() -> Iterator[Json]:
    """The change in `riemann`'s accuracy."""
    return _by_set(_measured(_stretches, splits()))


def faults() -> Iterator[Json]:
    """The change in `riemann`'s accuracy. `left-right` is left out: near chance, it has little to lose."""
    results = _measured(_faults, [split for split in splits() if split.set != "left-right"])
    for name, fault in product(dict.fromkeys(split.set for split, _ in results), ("flat", "50 µV of noise")):
        own = [result for result in results if result[0].set == name]
        changes = {row: _mean(own, row)[0] for row in own[0][1] if row.startswith(fault)}
        worst = min(changes, key=changes.get)
        yield {"set": name, "worst": worst, "its change": changes[worst], "mean": np.mean(list(changes.values()))}


def _self_paced(split: Split, preset: str, gated: bool) -> Json:
    training_set = prepared(split, PRESETS[preset], gated=gated)
    start = PRESETS[preset].control_for(training_set.classes)
    decoder = train(training_set, PRESETS[preset], recipe_for(PRESETS[preset], training_set), start, Budget()).decoder
    (test,) = split.recordings(split.tests)
    rest = rest_run(split.person)

    def commands(run: Recording, start_s: float = 0, stop_s: float = np.inf) -> list[Frame]:
        return [frame for frame in frames_of(run, decoder) if frame.command and start_s < frame.t <= stop_s]

    frames = frames_of(test, decoder)
    sent = [frame for frame in frames if frame.command]
    outcomes = []
    delays = []
    for period in periods_of(test):
        start_s = period.start / test.header.rate
        stop_s = period.stop / test.header.rate
        first = next((frame for frame in sent if start_s + 0.5 <= frame.t <= stop_s + 0.75), None)
        outcomes.append(first and first.command == period.task)
        if outcomes[-1]:
            delays.append(first.t - start_s)
    false_per_min = len(commands(rest, 0, 61))
    windows_s = np.array([(period.stop - period.start) / test.header.rate + 0.25 for period in periods_of(test)])
    figures = {
        "hits": outcomes.count(True) / len(outcomes),
        "luck": luck_hit_rate(false_per_min, windows_s, len(decoder.classes)),
        "misses": outcomes.count(False) / len(outcomes),
        "time_to_command_s": np.mean(delays) if delays else np.nan,
        "false_per_min": false_per_min,
    }
    figures |= _blinks(test, frames)
    for name, before, lead_s in (("", None, 0), ("after tasks, ", test, 120)) if gated and preset == "riemann" else ():
        times = np.array([frame.t for frame in commands(five_minutes_of(rest, after=before), lead_s)]) - lead_s
        figures |= {f"{name}minute 1": np.sum(times <= 60), f"{name}minute 5": np.sum(times > 240)}
    return figures


def _blinks(run: Recording, frames: Sequence[Frame]) -> Json:
    """A blink is a peak of over 100 µV in the mean of Fp1 and Fp2, in 1–10 Hz with no lag."""
    rate = run.header.rate
    eyes = sosfiltfilt(butter(2, (1, 10), "bandpass", fs=rate, output="sos"), run.signals(["Fp1", "Fp2"]).mean(axis=0))
    peaks = find_peaks(np.abs(eyes), height=100, distance=rate / 2)[0] / rate
    blocked = np.array([frame.t for frame in frames if frame.artifact])
    caught = [((blocked >= t) & (blocked <= t + 0.3)).any() for t in peaks if frames[0].t <= t <= frames[-1].t - 0.3]
    return {"blocked": len(blocked) / len(frames), "blinks": len(caught), "blinks caught": np.mean(caught or [np.nan])}


def rest() -> Iterator[Json]:
    """Self-paced scores, straight from `train`."""
    wanted = [split for split in splits() if split.set == "hands-feet" and split.person in REST_PEOPLE]
    systems = [*((preset, False) for preset in PRESETS), ("whi", True), ("riemann", True)]
    with ProcessPoolExecutor() as pool:
        for preset, gated in [own for own in systems if own[0] in sys.argv] or systems:
            folds = list(pool.map(_self_paced, wanted, [preset] * len(wanted), [gated] * len(wanted)))
            row = {"preset": preset, "gate": ",".join(PRESETS[preset].gates) if gated else "none"}
            for name in folds[0]:
                people = np.nanmean(np.reshape([fold[name] for fold in folds], (len(REST_PEOPLE), -1)), axis=1)
                spread = f" ({people.min():.2f}–{people.max():.2f})" if "minute" not in name else ""
                row[name] = f"{people.mean():.3f}{spread}"
            yield row


def _presets_on_later_day(split: Split) -> Figures:
    decoders = {preset: fitted(split, PRESETS[preset]) for preset in ("whi", "riemann")}
    return {name: [accuracy_of(run, own) for run in split.recordings(split.tests)] for name, own in decoders.items()}


def history() -> Iterator[Json]:
    """Each day of `days` from the third on, as learnt from the day before, and from all days before."""
    days = sorted({path.name[:10] for path in day_paths()})

    def runs_of(wanted: Sequence[str]) -> tuple:
        return tuple(path for path in day_paths() if path.name[:10] in wanted)

    for name, most in (("the day before", 1), ("all days before", len(days))):
        wanted = [
            Split("days", day, runs_of(days[max(0, number - most) : number]), runs_of([day]))
            for number, day in enumerate(days)
            if number > 1
        ]
        results = _measured(_presets_on_later_day, wanted)
        for preset in results[0][1]:
            by_day = {split.person: np.mean(figures[preset]) for split, figures in results}
            yield {"preset": preset, "learnt from": name, **by_day, "mean": np.mean(list(by_day.values()))}


def main() -> None:
    sections = {section.__name__: section for section in (accuracy, rest, faults, stretches, history)}
    for name in [word for word in sys.argv[1:] if word not in PRESETS] or sections:
        print(f"\n{name}", flush=True)
        print_rows(list(sections[name]()), Format.table)


if __name__ == "__main__":
    main()
