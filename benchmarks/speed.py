"""Speed and memory, each as a ratio to its baseline in the same run, on 16 simulated channels at 512 Hz.

Name sections to run only those: python -m benchmarks.speed frames replay
"""

import json
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median, median_low
from typing import Any
from unittest import mock

import numpy as np
import pygame

import cybci
from benchmarks import baselines
from benchmarks.processes import CYBCI, isolate, measured, peak_megabytes, run
from cybci.cli import run as run_here
from cybci.core.control.pipeline import Pipeline
from cybci.core.control.scene import Scene
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.decoders.tangent import TangentModel
from cybci.core.games.view import RaceView, Rival
from cybci.core.signal.faults import NO_FAULTS
from cybci.core.signal.frames import Framer
from cybci.core.signal.gates import GateBank
from cybci.core.types import Array, Json
from cybci.live.sources.simulated import SimulatedSource
from cybci.views.tables import Format, print_rows
from cybci.views.window.messages import WindowSettings
from cybci.views.window.painter import paint
from cybci.views.window.process import open_screen

LIVE = ("--source", "sim", "--montage", "whi", "--fast", "--display", "none")


def row(
    work: str, ours: float, baseline: float, unit: str, *, faster: float | None = None, at_most: float | None = None
) -> Json:
    ratio = baseline / ours if faster else ours / baseline
    target = f"≥ {faster:g}× faster" if faster else f"≤ {at_most:g}×" if at_most else ""
    met = ratio >= faster if faster else ratio <= at_most if at_most else None
    return {
        "work": work,
        "cybci": ours,
        "baseline": baseline,
        "unit": unit,
        "ratio": ratio,
        "target": target,
        "met": met,
    }


class Bench:
    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.calibration = run(
            CYBCI, "calibrate", *LIVE, "--runs", 3, "--seed", 1, "--dir", scratch / "calibration"
        ).out.split()
        self.decoders = {preset: scratch / f"{preset}.json" for preset in ("whi", "riemann")}
        for preset, path in self.decoders.items():
            run(CYBCI, "train", *self.calibration, "--preset", preset, "-o", path)

    def rest(self, seconds: int) -> Path:
        folder = self.scratch / f"rest-{seconds}"
        if not folder.exists():
            run(CYBCI, "record", *LIVE, "--seconds", seconds, "--seed", 2, "--dir", folder)
        return next(folder.glob("*/*.bdf"))

    def cued_runs(self, count: int) -> Path:
        folder = self.scratch / f"runs-{count}"
        if not folder.exists():
            run(CYBCI, "calibrate", *LIVE, "--runs", count, "--trials", 6, "--seed", 3, "--dir", folder)
        return folder

    def frames(self) -> Iterator[Json]:
        recording = cybci.load_run(self.rest(120))
        header = recording.header
        channels = list(header.channels)
        blocks = np.split(recording.signals(channels), len(recording.samples) // baselines.HOP, axis=1)
        for preset, loop, faster in (("whi", baselines.WhiLoop, 9), ("riemann", baselines.RiemannLoop, 4.5)):
            decoder = cybci.load_decoder(self.decoders[preset])
            own_blocks = [block[header.rows(decoder.inputs)] for block in blocks]
            ours, theirs, stages = [], [], []
            for _ in range(5):
                ours.append(_timed(Pipeline(decoder, header).feed, own_blocks))
                stages.append(_stages(decoder, header.rate, own_blocks))
                theirs.append(_timed(loop(decoder.to_json(), channels).feed, blocks))
            _agree([(frames[0].p, frames[0].command) for frames in ours[0][1]], theirs[0][1])
            whole, baseline = (1e6 * median(seconds for seconds, _ in trials) for trials in (ours, theirs))
            yield row(f"one live {preset} frame", whole, baseline, "µs", faster=faster)
            for name in stages[0]:
                yield row(f"  {name}, against that frame", 1e6 * median(own[name] for own in stages), whole, "µs")

    def window(self) -> Iterator[Json]:
        """A race with three rivals at 1080p, painted and flipped, on the screen at hand or else on none."""
        pygame.display.init()
        pygame.font.init()
        open_screen(WindowSettings())
        surface = pygame.display.set_mode((1920, 1080))
        rivals = Rival(128), Rival(119), Rival(140, is_ghost=True)
        views = [
            RaceView(
                "braindriver", "racing", "left", "headlight", 0.4, 120 + step / 16, step / 60, "left", rivals=rivals
            )
            for step in range(600)
        ]
        seconds = []
        for view in views:
            began = time.perf_counter()
            paint(surface, Scene("race", ("hands", "feet"), game=view, bars=(0.5, 0), tasks={"left": "hands"}))
            pygame.display.flip()
            seconds.append(time.perf_counter() - began)
        title = f"a window's frame on {pygame.display.get_driver()}, 95th percentile, against 1/60 s"
        pygame.quit()
        yield row(title, 1000 * float(np.quantile(seconds, 0.95)), 1000 / 60, "ms", at_most=1)

    def waiting(self) -> Iterator[Json]:
        """From the end of one run's samples to the first of the next, beyond the break, in a paced day."""
        moments = []
        pilot = self.scratch / "day"
        shutil.copytree(self.scratch / "calibration", pilot)
        run(CYBCI, "use", self.decoders["riemann"], "--dir", pilot)
        stop, start = SimulatedSource.stop, SimulatedSource.start
        with (
            mock.patch.object(
                SimulatedSource, "stop", lambda own: (moments.append(("stop", time.monotonic())), stop(own))
            ),
            mock.patch.object(
                SimulatedSource,
                "start",
                lambda own, seed: (start(own, seed), seed and moments.append(("start", time.monotonic()))),
            ),
        ):
            (plan := self.scratch / "plan.toml").write_text(
                "".join(f'[[step]]\ncommand = "{name}"\n' for name in ("online", "race", "online", "race"))
            )
            words = (
                "--source",
                "sim",
                "--montage",
                "whi",
                "--seconds",
                2,
                "--break",
                8,
                "--instructions",
                2,
                "--no-report",
            )
            run_here([str(word) for word in ("session", pilot, "--plan", plan, *words)])
        waits = [then - now for (kind, now), (_, then) in pairwise(moments[2:]) if kind == "stop"]
        yield row("the longest wait between two steps, beyond the break", max(waits) - 8, 2, "s", at_most=1)

    def replay(self) -> Iterator[Json]:
        words = (CYBCI, "replay", "--decoder", self.decoders["whi"])
        long, usual = (run(*words, self.rest(seconds), repeats=5) for seconds in (1800, 180))
        channels, signals = baselines.read_bdf(self.rest(1800))
        loop = baselines.WhiLoop(json.loads(self.decoders["whi"].read_text()), channels)
        began = time.perf_counter()
        answers = _timed(loop.feed, np.split(signals, signals.shape[1] // baselines.HOP, axis=1))[1]
        seconds = time.perf_counter() - began
        _agree(
            [
                (frame["p"], frame["command"])
                for frame in map(json.loads, long.out.splitlines())
                if frame["type"] == "frame"
            ],
            answers,
        )
        yield row("replay, 30 minutes", long.seconds, seconds, "s", faster=20)
        yield row("replay, 30 against 3 minutes", long.seconds, usual.seconds, "s", at_most=11)
        yield row(
            "replay's memory, 30 against 3 minutes",
            *(peak_megabytes(*words, self.rest(seconds)) for seconds in (1800, 180)),
            "MB",
            at_most=2,
        )

    def metrics(self) -> Iterator[Json]:
        words = (CYBCI, "metrics", "--format", "json")
        commands = (sys.executable, "-m", "benchmarks.baselines"), (*words, "--no-cache")
        pairs = [[run(*command, self.cued_runs(20)) for command in commands] for _ in range(3)]
        plain, cold = (median_low(own) for own in zip(*pairs, strict=True))
        for ours, theirs in zip(json.loads(cold.out), json.loads(plain.out), strict=True):
            np.testing.assert_allclose([ours[name] for name in theirs], list(theirs.values()), rtol=0.01, atol=1e-6)
        yield row("metrics, 20 runs", cold.seconds, plain.seconds, "s", faster=7)
        yield row(
            "metrics, 20 runs, cached",
            run(*words, self.cued_runs(20), repeats=4).seconds,
            plain.seconds,
            "s",
            faster=20,
        )
        yield row(
            "metrics, 200 against 20 runs",
            run(*words, self.cued_runs(200), "--no-cache").seconds,
            cold.seconds,
            "s",
            at_most=11,
        )
        yield row(
            "metrics' memory, 200 against 20 runs",
            *(peak_megabytes(*words, self.cued_runs(count), "--no-cache") for count in (200, 20)),
            "MB",
            at_most=1.2,
        )

    def history(self) -> Iterator[Json]:
        folder = self.scratch / "history"
        alone = self.scratch / "alone"
        cache = self.scratch / "cache"

        def session(number: int, pilot: Path) -> None:
            source = f"sim:day={number},drift=0.2,start={date(2026, 1, 1) + timedelta(days=number)}T10:00"
            run(
                CYBCI,
                "online",
                *LIVE,
                "--source",
                source,
                "--decoder",
                self.decoders["whi"],
                "--runs",
                3,
                "--trials",
                8,
                "--seed",
                number,
                "--dir",
                pilot,
            )

        for number in range(59):
            session(number, folder)
        run(CYBCI, "recalib-check", folder, fine=(0, 3))  # As cron did the night before.
        shutil.copytree(cache, yesterday := self.scratch / "yesterday")
        session(59, folder), session(59, alone)

        def check(pilot: Path) -> float:
            shutil.rmtree(cache), shutil.copytree(yesterday, cache)
            return run(CYBCI, "recalib-check", pilot, fine=(0, 3)).seconds

        yield row(
            "recalib-check, 180 runs against 3",
            *np.min([(check(folder), check(alone)) for _ in range(3)], axis=0),
            "s",
            at_most=1.5,
        )

    def startup(self) -> Iterator[Json]:
        scipy = run(sys.executable, "-c", "import scipy.signal", repeats=7).seconds
        piped = run(
            "sh",
            "-c",
            '"$0" replay "$1" --decoder "$2" | "$0" metrics',
            CYBCI,
            self.rest(120),
            self.decoders["whi"],
            repeats=7,
        )
        yield row(
            "--help, against importing scipy.signal", run(CYBCI, "--help", repeats=7).seconds, scipy, "s", at_most=0.3
        )
        yield row("replay of 2 minutes | metrics, against the same", piped.seconds, scipy, "s", at_most=1)

    def training(self) -> Iterator[Json]:
        """Each preset is timed next to the import, since the machine's speed wanders."""
        words = (CYBCI, "train", "--force", "-o", self.scratch / "out.json", "--preset")
        weak = self.scratch / "weak"
        run(CYBCI, "calibrate", *LIVE, "--source", "sim:skill=0.5", "--runs", 3, "--seed", 1, "--dir", weak)
        cases = {preset: (preset, *self.calibration) for preset in PRESETS}
        cases["riemann, a weak pilot"] = ("riemann", weak)
        for name, case in cases.items():
            pairs = [
                (run(*words, *case).seconds, run(sys.executable, "-c", "import scipy.signal").seconds) for _ in range(3)
            ]
            title, most = f"train --preset {name}, against importing scipy.signal", 4.5 if "riemann" in name else 6
            yield row(title, *np.median(pairs, axis=0), "s", at_most=most)
        many = self.scratch / "many"
        run(CYBCI, "calibrate", *LIVE, "--runs", 30, "--seed", 1, "--dir", many)
        for preset in ("whi", "riemann"):
            (long, large), (short, small) = (measured(*words, preset, *runs) for runs in ([many], self.calibration))
            yield row(f"train --preset {preset}, 30 against 3 runs", long, short, "s", at_most=11)
            yield row("its memory", large, small, "MB", at_most=3)

    def memory(self) -> Iterator[Json]:
        words = (
            CYBCI,
            "online",
            *LIVE,
            "--decoder",
            self.decoders["whi"],
            "--trials",
            1000,
            "--dir",
            self.scratch / "long",
            "--seconds",
        )
        yield row(
            "live memory, 2 hours against 12 minutes",
            *(peak_megabytes(*words, seconds) for seconds in (7200, 720)),
            "MB",
            at_most=1.1,
        )

    def latency(self) -> Iterator[Json]:
        """From the source handing over a block to the packet's arrival on loopback, with the run being written."""
        arrivals = []
        delays = []
        read = SimulatedSource.read

        def timed_read(source: SimulatedSource, timeout_s: float) -> Any:
            block = read(source, timeout_s)
            arrivals.append(time.perf_counter())
            return block

        def listen() -> None:
            while game.recv(8):
                delays.append(time.perf_counter() - arrivals[-1])

        with (
            socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as game,
            mock.patch.object(SimulatedSource, "read", timed_read),
        ):
            game.bind(("127.0.0.1", 0))
            (listener := threading.Thread(target=listen)).start()
            eager = (
                "--refractory",
                0,
                "--rejection",
                0,
                "--integrator",
                "average",
                "--average",
                0.0625,
                "--threshold",
                0.51,
            )
            words = (
                "race",
                "--source",
                "sim",
                "--decoder",
                self.decoders["whi"],
                "--game",
                f"udp://127.0.0.1:{game.getsockname()[1]}",
                "--status-port",
                0,
                *eager,
            )
            run_here([str(word) for word in (*words, "--seconds", 45, "--dir", self.scratch / "paced")])
            game.sendto(b"", game.getsockname())
            listener.join()
        for name, share in (("median", 0.5), ("99th percentile", 0.99)):
            yield row(
                f"block to UDP, {name} of {len(delays)}, against a frame",
                1000 * float(np.quantile(delays, share)),
                62.5,
                "ms",
            )


def _stages(decoder: Decoder, rate: float, blocks: list[Array]) -> dict[str, float]:
    """The median seconds of a frame's stages, each on its own. What they leave of a frame is the control."""
    cutting, cut = _timed(Framer(rate, len(decoder.inputs)).push, blocks)
    batches = [batch for (batch,) in cut]
    posteriors = decoder.model.start(rate, decoder.inputs)
    stages = {
        "cutting the window": cutting,
        "the gate": _timed(GateBank(decoder.gates, rate, decoder.inputs).blocked, batches)[0],
        "the model": _timed(lambda batch: posteriors(batch, [False], [NO_FAULTS]), batches)[0],
    }
    if isinstance(decoder.model, TangentModel):
        with mock.patch("numpy.linalg.eigh", wraps=np.linalg.eigh) as eigh:
            for batch in batches[:200]:
                posteriors(batch, [False], [NO_FAULTS])
        matrices = [call.args[0][0] for call in eigh.call_args_list]
        stages["the model's eigendecompositions"] = _timed(lambda own: np.linalg.eigh(own)[0][0, 0], matrices)[0]
    return stages


def _timed(feed: Callable[[Any], Any], blocks: list[Any]) -> tuple[float, list[Any]]:
    """(The median seconds of a call, the answers)."""
    times, answers = [], []
    for block in blocks:
        began = time.perf_counter()
        answer = feed(block)
        times.append(time.perf_counter() - began)
        if answer:
            answers.append(answer)
    return float(np.median(times)), answers


def _agree(ours: list[Any], theirs: list[Any]) -> None:
    np.testing.assert_allclose([p for p, _ in ours], [p for p, _ in theirs], atol=1e-6)
    assert [command for _, command in ours] == [command for _, command in theirs], "the commands differ"


def main() -> None:
    sections = sys.argv[1:] or [
        "waiting",
        "window",
        "frames",
        "replay",
        "metrics",
        "history",
        "startup",
        "training",
        "memory",
        "latency",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        isolate(Path(scratch))
        bench = Bench(Path(scratch))
        rows = [found for section in sections for found in getattr(bench, section)()]
    print_rows(rows, Format.table)
    sys.exit(any(found.get("met") is not None and not found["met"] for found in rows))


if __name__ == "__main__":
    main()
