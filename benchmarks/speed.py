"""This benchmark measures cybci's speed and memory, on 16 simulated channels at 512 Hz.

Each figure is given as a ratio to a baseline, and the exit status is 1 if any ratio misses its bound. To run only some
sections, name them: python -m benchmarks.speed frames replay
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
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pygame

import cybci
from benchmarks import baselines
from benchmarks.processes import CYBCI, isolate, peak_megabytes, run, usage_of
from cybci.cli import run as run_in_this_process
from cybci.core.control.pipeline import Pipeline
from cybci.core.control.scene import Scene
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.presets import PRESETS
from cybci.core.decoders.tangent import TangentModel
from cybci.core.errors import ExitCode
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
"""The options of a live command that records the simulated pilot as fast as possible, with no display."""
IMPORT_SCIPY = (sys.executable, "-c", "import scipy.signal")
"""The command whose duration is the baseline for starting cybci and for training."""
SECTIONS = ("waiting", "window", "frames", "replay", "metrics", "history", "startup", "training", "memory", "latency")
"""The methods of `SpeedBenchmark` that are run when no section is named."""


class TimedCalls(NamedTuple):
    """The median duration of many calls of a function, and those of their results that are not None or empty."""

    median_s: float
    results: list[Any]


def comparison(
    work: str, figure: float, baseline: float, unit: str, *, faster: float | None = None, at_most: float | None = None
) -> Json:
    """Returns a row of the table, which compares cybci's figure with a baseline, and says whether the bound is met.

    With `faster`, the ratio is baseline / figure, and must be at least that. Otherwise the ratio is figure / baseline,
    and must be no more than `at_most` if that is given.
    """
    target, is_met = "", None
    if faster:
        ratio = baseline / figure
        target, is_met = f"≥ {faster:g}× faster", ratio >= faster
    else:
        ratio = figure / baseline
        if at_most:
            target, is_met = f"≤ {at_most:g}×", ratio <= at_most
    return {
        "work": work,
        "cybci": figure,
        "baseline": baseline,
        "unit": unit,
        "ratio": ratio,
        "target": target,
        "met": is_met,
    }


class SpeedBenchmark:
    """The sections of the benchmark, with the simulated calibration and the two decoders that they share.

    Each public method is a section, and yields rows of the table.
    """

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        calibrated = run(CYBCI, "calibrate", *LIVE, "--runs", 3, "--seed", 1, "--dir", scratch / "calibration")
        self.calibration_runs = calibrated.stdout.split()
        self.decoders = {preset: scratch / f"{preset}.json" for preset in ("whi", "riemann")}
        for preset, path in self.decoders.items():
            run(CYBCI, "train", *self.calibration_runs, "--preset", preset, "-o", path)

    def _rest_run(self, seconds: int) -> Path:
        """Returns the path of a rest run of this length, which is recorded on first use."""
        folder = self.scratch / f"rest-{seconds}"
        if not folder.exists():
            run(CYBCI, "record", *LIVE, "--seconds", seconds, "--seed", 2, "--dir", folder)
        return next(folder.glob("*/*.bdf"))

    def _cued_runs(self, count: int) -> Path:
        """Returns a pilot's folder with this many short calibration runs, which are recorded on first use."""
        folder = self.scratch / f"runs-{count}"
        if not folder.exists():
            run(CYBCI, "calibrate", *LIVE, "--runs", count, "--trials", 6, "--seed", 3, "--dir", folder)
        return folder

    def frames(self) -> Iterator[Json]:
        """Yields the time of one live frame against a plain loop with the same results, and the time of each stage."""
        recording = cybci.load_run(self._rest_run(120))
        header = recording.header
        channels = list(header.channels)
        blocks = np.split(recording.signals(channels), len(recording.samples) // baselines.HOP, axis=1)
        for preset, plain_loop, faster in (("whi", baselines.WhiLoop, 9), ("riemann", baselines.RiemannLoop, 4.5)):
            decoder = cybci.load_decoder(self.decoders[preset])
            input_blocks = [block[header.rows(decoder.inputs)] for block in blocks]
            cybci_timings, plain_timings, stage_timings = [], [], []
            for _ in range(5):
                cybci_timings.append(_time_calls(Pipeline(decoder, header).feed, input_blocks))
                stage_timings.append(_time_stages(decoder, header.rate, input_blocks))
                plain_timings.append(_time_calls(plain_loop(decoder.to_json(), channels).feed, blocks))
            cybci_results = [(frames[0].p, frames[0].command) for frames in cybci_timings[0].results]
            _assert_same_results(cybci_results, plain_timings[0].results)
            frame_us = 1e6 * median(timing.median_s for timing in cybci_timings)
            plain_us = 1e6 * median(timing.median_s for timing in plain_timings)
            yield comparison(f"one live {preset} frame", frame_us, plain_us, "µs", faster=faster)
            for stage in stage_timings[0]:
                stage_us = 1e6 * median(seconds_by_stage[stage] for seconds_by_stage in stage_timings)
                yield comparison(f"  {stage}, against that frame", stage_us, frame_us, "µs")

    def window(self) -> Iterator[Json]:
        """Yields the time to draw and show one image of a race with three rivals at 1080p.

        The image is shown on the computer's screen, or drawn without a screen if there is none.
        """
        pygame.display.init()
        pygame.font.init()
        open_screen(WindowSettings())
        surface = pygame.display.set_mode((1920, 1080))
        rivals = Rival(128), Rival(119), Rival(140, is_ghost=True)
        views = [
            RaceView(
                game="braindriver",
                state="racing",
                section="left",
                next_section="headlight",
                progress=0.4,
                distance_m=120 + step / 16,
                time_s=step / 60,
                held="left",
                rivals=rivals,
            )
            for step in range(600)
        ]
        durations = []
        for view in views:
            began = time.perf_counter()
            paint(surface, Scene("race", ("hands", "feet"), game=view, bars=(0.5, 0), tasks={"left": "hands"}))
            pygame.display.flip()
            durations.append(time.perf_counter() - began)
        title = f"a window's frame on {pygame.display.get_driver()}, 95th percentile, against 1/60 s"
        pygame.quit()
        yield comparison(title, 1000 * float(np.quantile(durations, 0.95)), 1000 / 60, "ms", at_most=1)

    def waiting(self) -> Iterator[Json]:
        """Yields the longest wait between two runs of a `cybci session` in real time, beyond the planned break.

        A wait lasts from the end of one run's samples to the start of the next run's.
        """
        break_s = 8
        pilot = self.scratch / "day"
        shutil.copytree(self.scratch / "calibration", pilot)
        run(CYBCI, "use", self.decoders["riemann"], "--dir", pilot)
        plan = self.scratch / "plan.toml"
        plan.write_text("".join(f'[[step]]\ncommand = "{name}"\n' for name in ("online", "race", "online", "race")))
        moments: list[tuple[str, float]] = []
        stop, start = SimulatedSource.stop, SimulatedSource.start

        def timed_stop(source: SimulatedSource) -> None:
            moments.append(("stop", time.monotonic()))
            stop(source)

        def timed_start(source: SimulatedSource, seed: int) -> None:
            start(source, seed)
            if seed:  # A source is also started, with the seed 0, when it is opened or checked.
                moments.append(("start", time.monotonic()))

        with (
            mock.patch.object(SimulatedSource, "stop", timed_stop),
            mock.patch.object(SimulatedSource, "start", timed_start),
        ):
            source = ("--source", "sim", "--montage", "whi")
            timing = ("--seconds", 2, "--break", break_s, "--instructions", 2)
            words = ("session", pilot, "--plan", plan, *source, *timing, "--no-report")
            run_in_this_process([str(word) for word in words])
        waits = [next_time - time_s for (kind, time_s), (_, next_time) in pairwise(moments[2:]) if kind == "stop"]
        yield comparison(
            "the longest wait between two steps, beyond the break", max(waits) - break_s, 2, "s", at_most=1
        )

    def replay(self) -> Iterator[Json]:
        """Yields the time of `replay` against a plain loop, and how its time and memory grow with the run's length."""
        command = (CYBCI, "replay", "--decoder", self.decoders["whi"])
        long, short = (run(*command, self._rest_run(seconds), repeats=5) for seconds in (1800, 180))
        channels, signals = baselines.read_bdf(self._rest_run(1800))
        plain_loop = baselines.WhiLoop(json.loads(self.decoders["whi"].read_text()), channels)
        began = time.perf_counter()
        blocks = np.split(signals, signals.shape[1] // baselines.HOP, axis=1)
        plain_results = _time_calls(plain_loop.feed, blocks).results
        plain_s = time.perf_counter() - began
        records = map(json.loads, long.stdout.splitlines())
        cybci_results = [(record["p"], record["command"]) for record in records if record["type"] == "frame"]
        _assert_same_results(cybci_results, plain_results)
        yield comparison("replay, 30 minutes", long.seconds, plain_s, "s", faster=20)
        yield comparison("replay, 30 against 3 minutes", long.seconds, short.seconds, "s", at_most=11)
        long_mb, short_mb = (peak_megabytes(*command, self._rest_run(seconds)) for seconds in (1800, 180))
        yield comparison("replay's memory, 30 against 3 minutes", long_mb, short_mb, "MB", at_most=2)

    def metrics(self) -> Iterator[Json]:
        """Yields the time of `metrics` against a plain script, and how its time and memory grow with more runs."""
        command = (CYBCI, "metrics", "--format", "json")
        plain_repeats, uncached_repeats = [], []
        for _ in range(3):
            plain_repeats.append(run(sys.executable, "-m", "benchmarks.baselines", self._cued_runs(20)))
            uncached_repeats.append(run(*command, "--no-cache", self._cued_runs(20)))
        plain, uncached = median_low(plain_repeats), median_low(uncached_repeats)
        for cybci_row, plain_row in zip(json.loads(uncached.stdout), json.loads(plain.stdout), strict=True):
            cybci_values = [cybci_row[name] for name in plain_row]
            np.testing.assert_allclose(cybci_values, list(plain_row.values()), rtol=0.01, atol=1e-6)
        yield comparison("metrics, 20 runs", uncached.seconds, plain.seconds, "s", faster=7)
        cached = run(*command, self._cued_runs(20), repeats=4)
        yield comparison("metrics, 20 runs, cached", cached.seconds, plain.seconds, "s", faster=20)
        many_runs = run(*command, self._cued_runs(200), "--no-cache")
        yield comparison("metrics, 200 against 20 runs", many_runs.seconds, uncached.seconds, "s", at_most=11)
        many_mb, few_mb = (peak_megabytes(*command, self._cued_runs(count), "--no-cache") for count in (200, 20))
        yield comparison("metrics' memory, 200 against 20 runs", many_mb, few_mb, "MB", at_most=1.2)

    def history(self) -> Iterator[Json]:
        """Yields the time of `recalib-check` for a pilot with 60 sessions, against a pilot with only the last one."""
        long_history = self.scratch / "history"
        one_session = self.scratch / "alone"
        cache = self.scratch / "cache"
        yesterdays_cache = self.scratch / "yesterday"

        def record_session(number: int, pilot: Path) -> None:
            source = f"sim:day={number},drift=0.2,start={date(2026, 1, 1) + timedelta(days=number)}T10:00"
            options = ("--decoder", self.decoders["whi"], "--runs", 3, "--trials", 8, "--seed", number, "--dir", pilot)
            run(CYBCI, "online", *LIVE, "--source", source, *options)

        def time_check(pilot: Path) -> float:
            return run(CYBCI, "recalib-check", pilot, allowed_statuses=(ExitCode.SUCCESS, ExitCode.ATTENTION)).seconds

        def time_check_with_yesterdays_cache(pilot: Path) -> float:
            shutil.rmtree(cache)
            shutil.copytree(yesterdays_cache, cache)
            return time_check(pilot)

        for number in range(59):
            record_session(number, long_history)
        time_check(long_history)  # This fills the cache, as a nightly check would have done before the last session.
        shutil.copytree(cache, yesterdays_cache)
        record_session(59, long_history)
        record_session(59, one_session)
        repeats = [[time_check_with_yesterdays_cache(pilot) for pilot in (long_history, one_session)] for _ in range(3)]
        long_history_s, one_session_s = np.min(repeats, axis=0)
        yield comparison("recalib-check, 180 runs against 3", long_history_s, one_session_s, "s", at_most=1.5)

    def startup(self) -> Iterator[Json]:
        """Yields the times of `--help` and of a short pipe of two commands, against importing `scipy.signal`."""
        import_s = run(*IMPORT_SCIPY, repeats=7).seconds
        pipe = '"$0" replay "$1" --decoder "$2" | "$0" metrics'
        pipe_s = run("sh", "-c", pipe, CYBCI, self._rest_run(120), self.decoders["whi"], repeats=7).seconds
        help_s = run(CYBCI, "--help", repeats=7).seconds
        yield comparison("--help, against importing scipy.signal", help_s, import_s, "s", at_most=0.3)
        yield comparison("replay of 2 minutes | metrics, against the same", pipe_s, import_s, "s", at_most=1)

    def training(self) -> Iterator[Json]:
        """Yields the time of `train` for each preset, and how its time and memory grow with ten times the runs.

        The baseline is importing `scipy.signal`. It is timed after each training, because a machine's speed wanders.
        """
        command = (CYBCI, "train", "--force", "-o", self.scratch / "out.json", "--preset")
        weak_pilot = self.scratch / "weak"
        run(CYBCI, "calibrate", *LIVE, "--source", "sim:skill=0.5", "--runs", 3, "--seed", 1, "--dir", weak_pilot)
        cases: dict[str, tuple[object, ...]] = {preset: (preset, *self.calibration_runs) for preset in PRESETS}
        cases["riemann, a weak pilot"] = ("riemann", weak_pilot)
        for name, preset_and_runs in cases.items():
            repeats = [(run(*command, *preset_and_runs).seconds, run(*IMPORT_SCIPY).seconds) for _ in range(3)]
            train_s, import_s = np.median(repeats, axis=0)
            bound = 8 if "riemann" in name else 6
            title = f"train --preset {name}, against importing scipy.signal"
            yield comparison(title, train_s, import_s, "s", at_most=bound)
        many_runs = self.scratch / "many"
        run(CYBCI, "calibrate", *LIVE, "--runs", 30, "--seed", 1, "--dir", many_runs)
        for preset in ("whi", "riemann"):
            many = usage_of(*command, preset, many_runs)
            few = usage_of(*command, preset, *self.calibration_runs)
            yield comparison(f"train --preset {preset}, 30 against 3 runs", many.seconds, few.seconds, "s", at_most=11)
            yield comparison("its memory", many.peak_megabytes, few.peak_megabytes, "MB", at_most=3)

    def memory(self) -> Iterator[Json]:
        """Yields the peak memory of an online run of two hours, against that of a run of 12 minutes."""
        options = ("--decoder", self.decoders["whi"], "--trials", 1000, "--dir", self.scratch / "long")
        long_mb, short_mb = (
            peak_megabytes(CYBCI, "online", *LIVE, *options, "--seconds", seconds) for seconds in (7200, 720)
        )
        yield comparison("live memory, 2 hours against 12 minutes", long_mb, short_mb, "MB", at_most=1.1)

    def latency(self) -> Iterator[Json]:
        """Yields the delay from the source handing over a block to the arrival of its command's packet on loopback.

        The race runs in real time, and is written to disk as usual.
        """
        block_times: list[float] = []
        delays: list[float] = []
        read = SimulatedSource.read

        def timed_read(source: SimulatedSource, timeout_s: float) -> Any:
            block = read(source, timeout_s)
            block_times.append(time.perf_counter())
            return block

        def listen_until_empty_packet() -> None:
            while game.recv(8):
                delays.append(time.perf_counter() - block_times[-1])

        with (
            socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as game,
            mock.patch.object(SimulatedSource, "read", timed_read),
        ):
            game.bind(("127.0.0.1", 0))
            listener = threading.Thread(target=listen_until_empty_packet)
            listener.start()
            game_options = ("--game", f"udp://127.0.0.1:{game.getsockname()[1]}", "--status-port", 0)
            # With these control settings nearly every frame gives a command, so that there are many delays to measure.
            no_waiting = ("--refractory", 0, "--rejection", 0)
            one_frame_decides = ("--integrator", "average", "--average", 0.0625, "--threshold", 0.51)
            command = ("race", "--source", "sim", "--decoder", self.decoders["whi"], *game_options)
            words = (*command, *no_waiting, *one_frame_decides, "--seconds", 45, "--dir", self.scratch / "paced")
            run_in_this_process([str(word) for word in words])
            game.sendto(b"", game.getsockname())
            listener.join()
        for name, quantile in (("median", 0.5), ("99th percentile", 0.99)):
            delay_ms = 1000 * float(np.quantile(delays, quantile))
            yield comparison(f"block to UDP, {name} of {len(delays)}, against a frame", delay_ms, 62.5, "ms")


def _time_stages(decoder: Decoder, rate: float, blocks: list[Array]) -> dict[str, float]:
    """Returns the median seconds of each stage of a frame, with each stage timed by itself.

    The rest of a frame's time goes to turning its posteriors into a command.
    """
    cutting = _time_calls(Framer(rate, len(decoder.inputs)).push, blocks)
    batches = [batch for (batch,) in cutting.results]
    posteriors = decoder.model.start(rate, decoder.inputs)
    stages = {
        "cutting the window": cutting.median_s,
        "the gate": _time_calls(GateBank(decoder.gates, rate, decoder.inputs).blocked, batches).median_s,
        "the model": _time_calls(lambda batch: posteriors(batch, [False], [NO_FAULTS]), batches).median_s,
    }
    if isinstance(decoder.model, TangentModel):
        with mock.patch("numpy.linalg.eigh", wraps=np.linalg.eigh) as eigh:
            for batch in batches[:200]:
                posteriors(batch, [False], [NO_FAULTS])
        matrices = [call.args[0][0] for call in eigh.call_args_list]
        decompositions = _time_calls(lambda stack: np.linalg.eigh(stack)[0][0, 0], matrices)
        stages["the model's eigendecompositions"] = decompositions.median_s
    return stages


def _time_calls(function: Callable[[Any], Any], arguments: list[Any]) -> TimedCalls:
    """Calls a function with each argument in turn, and returns the median duration of a call with the results."""
    durations, results = [], []
    for argument in arguments:
        began = time.perf_counter()
        result = function(argument)
        durations.append(time.perf_counter() - began)
        if result:
            results.append(result)
    return TimedCalls(float(np.median(durations)), results)


def _assert_same_results(cybci_results: list[Any], plain_results: list[Any]) -> None:
    """Raises an AssertionError unless two lists of (posteriors, command) agree in every frame."""
    np.testing.assert_allclose([p for p, _ in cybci_results], [p for p, _ in plain_results], atol=1e-6)
    cybci_commands = [command for _, command in cybci_results]
    plain_commands = [command for _, command in plain_results]
    assert cybci_commands == plain_commands, "the commands differ"


def main() -> None:
    sections = sys.argv[1:] or SECTIONS
    with tempfile.TemporaryDirectory() as scratch:
        isolate(Path(scratch))
        benchmark = SpeedBenchmark(Path(scratch))
        rows = [row for section in sections for row in getattr(benchmark, section)()]
    print_rows(rows, Format.table)
    misses_a_bound = any(row["met"] is not None and not row["met"] for row in rows)
    sys.exit(misses_a_bound)


if __name__ == "__main__":
    main()
