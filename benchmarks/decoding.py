"""Leave-one-run-out accuracy on real EEG with no gate: every preset, the usual pipelines, and `riemann` under drift."""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
from pyriemann.classification import MDM
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks.people import PEOPLE, folds
from cybci.core.analysis.scores import Confusion
from cybci.core.control.tasks import DEFAULT_CLASSES
from cybci.core.decoders.model import Model, band_covariances
from cybci.core.decoders.presets import PRESETS
from cybci.core.recording import ArraySamples, Recording
from cybci.core.signal.montage import GRID
from cybci.core.training.labelling import frame_set, periods_of
from cybci.core.training.material import Wishes, prepare
from cybci.core.training.training import recipe_for
from cybci.core.training.validation import fit_model, posteriors_of
from cybci.core.types import Array, IntArray
from cybci.views.tables import Format, print_rows

USUAL = {
    "8–30 Hz, CSP + LDA": lambda: make_pipeline(CSP(6), LinearDiscriminantAnalysis()),
    "8–30 Hz, MDM": MDM,
    "8–30 Hz, tangent space + logistic regression": lambda: make_pipeline(
        TangentSpace(), LogisticRegression(max_iter=1000)
    ),
}
GAIN_DRAWS = 3


def confusion(model: Model, run: Recording) -> Confusion:
    frames = frame_set(run, DEFAULT_CLASSES)
    return Confusion.of(frames.labels[frames.usable], posteriors_of(model, frames)[frames.usable])


def with_gains(run: Recording, seed: int) -> Recording:
    gains = np.random.default_rng(seed).uniform(0.5, 2, (len(run.header.channels), 1))
    return replace(run, samples=ArraySamples(gains * run.signals(run.header.channels)))


def with_cap_shifted(run: Recording) -> Recording:
    """Each grid electrode a quarter of the way to its right-hand neighbour, which is the file's next channel."""
    signals, rows = run.signals(run.header.channels), np.array(run.header.rows(GRID))
    signals[rows] = 0.75 * signals[rows] + 0.25 * signals[rows + 1]
    return replace(run, samples=ArraySamples(signals))


def after(run: Recording, what: str, seconds: int) -> Recording:
    """The run after a stretch spliced from its own `hands`, `feet` or `rest`, or after `artifacts` of 100 µV."""
    signals, periods, count = run.signals(run.header.channels), periods_of(run), round(seconds * run.header.rate)
    spans = (
        [(one.stop, other.start) for one, other in pairwise(periods)]
        if what in ("rest", "artifacts")
        else [period[:2] for period in periods if period.task == what]
    )
    pieces = [
        (piece := signals[:, start + round(run.header.rate / 2) : stop]) - piece.mean(axis=1, keepdims=True)
        for start, stop in spans
    ]
    stretch = np.hstack(pieces * 4)[:, :count] + (what == "artifacts") * np.random.default_rng(0).normal(
        0, 100, (len(signals), count)
    )
    return Recording(
        run.header,
        ArraySamples(np.hstack((stretch, signals))),
        tuple(replace(event, t=event.t + seconds) for event in run.events),
    )


def _labelled_covariances(run: Recording) -> tuple[Array, IntArray]:
    frames = frame_set(run, DEFAULT_CLASSES)
    return band_covariances(run, GRID, [(8, 30)], 4, 1)[frames.usable, 0], frames.labels[frames.usable]


def measure(person: str) -> dict[str, list[float]]:
    """For each row, (accuracy, the change in the share of `hands` answers), averaged over the folds."""
    results: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for fold, (training, test) in enumerate(folds(person)):
        material = prepare(training, Wishes())
        models = {name: fit_model(material.sets, recipe_for(name, material)) for name in PRESETS}
        plain = {name: confusion(model, test) for name, model in models.items()}
        covariances, labels = map(np.concatenate, zip(*map(_labelled_covariances, training), strict=True))
        for name, found in plain.items():
            results[name].append((found.accuracy or 0, np.nan))
        for name, make in USUAL.items():
            results[name].append((make().fit(covariances, labels).score(*_labelled_covariances(test)), np.nan))
        seeds = [100 * PEOPLE.index(person) + 10 * fold + draw for draw in range(GAIN_DRAWS)]
        trials = [(name, "random gains", with_gains(test, seed)) for name in ("whi", "riemann") for seed in seeds]
        trials += [
            ("riemann", f"after {seconds} s of {what}", after(test, what, seconds))
            for what, seconds in (("hands", 30), ("feet", 30), ("rest", 60), ("artifacts", 10))
        ]
        trials += [(name, "cap shifted", with_cap_shifted(test)) for name in ("whi", "riemann")]
        for name, condition, run in trials:
            found = confusion(models[name], run)
            results[f"{name}, {condition}"].append(
                (found.accuracy or 0, abs((found.shares - plain[name].shares)[:, 0].mean()))
            )
    return {name: np.mean(own, axis=0).tolist() for name, own in results.items()}


def main() -> None:
    with ProcessPoolExecutor() as pool:
        people = dict(zip(PEOPLE, pool.map(measure, PEOPLE), strict=True))
    rows = []
    for name in people[PEOPLE[0]]:
        mean, shift = np.mean([own[name] for own in people.values()], axis=0)
        rows.append(
            {
                "pipeline": name,
                **{person: own[name][0] for person, own in people.items()},
                "mean": f"{mean:.4f}",
                "shift": shift,
            }
        )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
