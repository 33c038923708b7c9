"""This benchmark compares a lab's model inside cybci with the same model on windows that SciPy filtered.

A simulated pilot then races with the model, and that race is verified. To choose the model, name a function of
lab_models.py: python -m benchmarks.own_decoder skorch
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from benchmarks import lab_models
from benchmarks.decoding import accuracy_of, fit_decoder
from benchmarks.people import Split, splits
from cybci.core.labels import periods_of
from cybci.core.recording import Recording
from cybci.core.types import Array, IntArray
from cybci.estimators.presets import chosen_preset
from cybci.views.tables import Format, print_rows

MODULE = lab_models.__name__


def labelled_windows(
    run: Recording, channels: tuple[str, ...], classes: tuple[str, ...], step: int
) -> tuple[Array, IntArray]:
    """Returns the 1 s windows that lie within a trial, as (n_windows, n_channels, n_samples), and their labels.

    The signal is band-passed to 8–30 Hz by a causal filter, and only every `step`th frame's window is taken.
    """
    rate = run.header.rate
    size = round(rate)
    signals = run.signals(channels)
    filtered = sosfilt(butter(4, (8, 30), "bandpass", fs=rate, output="sos"), signals - signals[:, :1])
    starts = np.arange(0, signals.shape[1] - size + 1, step * rate / 16).round().astype(int)
    windows, labels = [], []
    for period in periods_of(run):
        if period.task in classes:
            for start in starts[(starts >= period.start) & (starts + size <= period.stop)]:
                windows.append(filtered[:, start : start + size])
                labels.append(classes.index(period.task))
    return np.array(windows), np.array(labels)


def inside_and_outside(name: str, split: Split) -> tuple[float, float]:
    """Returns the named model's mean accuracy inside cybci, and its mean accuracy outside cybci.

    Only every third test run is used, starting with the first.
    """
    tests = split.recordings(split.tests[::3])
    decoder = fit_decoder(split, chosen_preset(None, f"{MODULE}:{name}", None))
    windows_of = partial(labelled_windows, channels=decoder.channels, classes=decoder.classes)
    by_run = [windows_of(run, step=4) for run in split.recordings(split.training)]
    windows, labels = map(np.concatenate, zip(*by_run, strict=True))
    model = getattr(lab_models, name)()
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(0)
    precision = np.float64 if name == "pipeline" else np.float32
    model.fit(windows.astype(precision), labels)
    outside = []
    for run in tests:
        windows, labels = windows_of(run, step=1)
        outside.append(model.score(windows.astype(precision), labels))
    inside = [accuracy_of(run, decoder) for run in tests]
    return float(np.mean(inside)), float(np.mean(outside))


def race_and_verify(name: str) -> None:
    """Trains the named model on a simulated pilot, races with it, and checks that the race replays exactly."""
    with tempfile.TemporaryDirectory() as folder:
        live = ("--source", "sim", "--fast", "--rate", "128", "--seed", "1", "--dir", folder)
        decoder = str(Path(folder, "decoder.json"))

        def run_cybci(*words: str) -> str:
            process = subprocess.run(
                [sys.executable, "-m", "cybci", *words], check=True, stdout=subprocess.PIPE, text=True
            )
            return process.stdout.strip()

        run_cybci("calibrate", *live, "--runs", "2")
        run_cybci("train", folder, "--model", f"{MODULE}:{name}", "-o", decoder)
        race_path = run_cybci("race", *live, "--decoder", decoder, "--trust", MODULE)
        run_cybci("replay", race_path, "--verify", "--trust", MODULE)


def main() -> None:
    name = sys.argv[1] if sys.argv[1:] else "pipeline"
    rows = []
    for data_set in ("hands-feet", "days"):
        set_splits = [split for split in splits() if split.data_set == data_set]
        with ProcessPoolExecutor() as pool:
            accuracies = list(pool.map(partial(inside_and_outside, name), set_splits))
        inside, outside = np.mean(accuracies, axis=0)
        rows.append({"model": name, "set": data_set, "in cybci": inside, "outside": outside})
    print_rows(rows, Format.table)
    race_and_verify(name)


if __name__ == "__main__":
    main()
