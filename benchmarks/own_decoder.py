"""A lab's model inside cybci, against the same model on windows that SciPy filtered; then it races, and verifies.

Name a function of lab_models.py: python -m benchmarks.own_decoder skorch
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
from benchmarks.decoding import accuracy_of, fitted
from benchmarks.people import Split, splits
from cybci.core.labels import periods_of
from cybci.core.recording import Recording
from cybci.core.types import Array, IntArray
from cybci.estimators.presets import chosen_preset
from cybci.views.tables import Format, print_rows

MODULE = lab_models.__name__


def windows(run: Recording, channels: tuple[str, ...], classes: tuple[str, ...], hop: int) -> tuple[Array, IntArray]:
    """Those of every `hop`th frame that lie within a trial."""
    rate = run.header.rate
    size = round(rate)
    signals = run.signals(channels)
    filtered = sosfilt(butter(4, (8, 30), "bandpass", fs=rate, output="sos"), signals - signals[:, :1])
    starts = np.arange(0, signals.shape[1] - size + 1, hop * rate / 16).round().astype(int)
    labelled = [
        (filtered[:, start : start + size], classes.index(period.task))
        for period in periods_of(run)
        for start in starts[(starts >= period.start) & (starts + size <= period.stop)]
        if period.task in classes
    ]
    return tuple(map(np.array, zip(*labelled, strict=True)))


def inside_and_outside(name: str, split: Split) -> tuple[float, float]:
    """Of `days`, every third test run."""
    tests = split.recordings(split.tests[::3])
    decoder = fitted(split, chosen_preset(None, f"{MODULE}:{name}", None))
    cut = partial(windows, channels=decoder.channels, classes=decoder.classes)
    x, y = map(np.concatenate, zip(*(cut(run, hop=4) for run in split.recordings(split.training)), strict=True))
    model = getattr(lab_models, name)()
    if "torch" in sys.modules:
        sys.modules["torch"].manual_seed(0)
    precision = np.float64 if name == "pipeline" else np.float32
    model.fit(x.astype(precision), y)
    outside = [model.score(x.astype(precision), y) for x, y in (cut(run, hop=1) for run in tests)]
    return np.mean([accuracy_of(run, decoder) for run in tests]), np.mean(outside)


def race_and_verify(name: str) -> None:
    """On the simulated pilot."""
    with tempfile.TemporaryDirectory() as folder:
        live = ("--source", "sim", "--fast", "--rate", "128", "--seed", "1", "--dir", folder)
        decoder = str(Path(folder, "decoder.json"))

        def cybci(*words: str) -> str:
            done = subprocess.run(
                [sys.executable, "-m", "cybci", *words], check=True, stdout=subprocess.PIPE, text=True
            )
            return done.stdout.strip()

        cybci("calibrate", *live, "--runs", "2")
        cybci("train", folder, "--model", f"{MODULE}:{name}", "-o", decoder)
        cybci("replay", cybci("race", *live, "--decoder", decoder, "--trust", MODULE), "--verify", "--trust", MODULE)


def main() -> None:
    name = sys.argv[1] if sys.argv[1:] else "pipeline"
    rows = []
    for wanted in ("hands-feet", "days"):
        with ProcessPoolExecutor() as pool:
            figures = pool.map(partial(inside_and_outside, name), [split for split in splits() if split.set == wanted])
            inside, outside = np.mean(list(figures), axis=0)
        rows.append({"model": name, "set": wanted, "in cybci": inside, "outside": outside})
    print_rows(rows, Format.table)
    race_and_verify(name)


if __name__ == "__main__":
    main()
