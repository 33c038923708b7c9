"""This benchmark measures what lost samples cost, on real runs from which samples are taken out at random."""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.people import REST_PEOPLE, Split, read_recording, splits
from benchmarks.racing import BRAINDRIVER, train_decoder
from benchmarks.splicing import imported_run, seed_of
from cybci.core.analysis.performance import decoder_columns
from cybci.core.control.pipeline import decode
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.recording import ArraySamples, Recording
from cybci.core.signal.bridging import Bridger
from cybci.core.types import BoolArray, Columns
from cybci.files.formats.foreign import Foreign
from cybci.files.formats.timing import with_losses
from cybci.live.in_memory import race_in_memory
from cybci.live.sources.source import Block, SourceRequest
from cybci.live.sources.spliced import SplicedSource
from cybci.views.tables import Format, print_rows

RACES = 3
"""The number of races that each test run gives under each radio."""
HUM_UV = 200.0
_PATTERN_S = 600
"""The seconds after which a radio's pattern of losses repeats."""


class Radio(NamedTuple):
    """A link that loses this share of the samples, in pieces of this many seconds, or singly if that is 0."""

    share: float
    piece_s: float = 0.0

    @property
    def name(self) -> str:
        pieces = f"in pieces of {1000 * self.piece_s:.0f} ms" if self.piece_s else "singly"
        return f"{self.share:.0%} {pieces}" if self.share else "none"

    def losses(self, rate: float, seed: int) -> BoolArray:
        """Returns whether each sample is lost. Pieces fall at random, so two may join to a longer one."""
        length, piece = round(_PATTERN_S * rate), max(1, round(self.piece_s * rate))
        is_lost = np.zeros(length, dtype=bool)
        pieces = round(-np.log(1 - self.share) * length / piece)
        for start in np.random.default_rng(seed).integers(1, length, pieces):
            is_lost[start : start + piece] = True
        return is_lost


RADIOS = (Radio(0), Radio(0.05), Radio(0.05, 0.05), Radio(0.05, 0.2), Radio(0.2, 0.05))


class LossySplicedSource(SplicedSource):
    """A spliced pilot behind a radio that loses samples, which are bridged as those of a real stream are."""

    def __init__(self, request: SourceRequest, radio: Radio) -> None:
        super().__init__(request)
        self._radio = radio

    def start(self, seed: int) -> None:
        super().start(seed)
        self._is_lost = self._radio.losses(self.rate, seed)
        self._bridger = Bridger(self.rate)
        self._waiting: list[Block] = []
        self._taken = 0
        self._last_received = -1

    def read(self, timeout_s: float) -> Block | None:
        while not self._waiting:
            samples = super().read(timeout_s).samples
            numbers = self._taken + np.arange(samples.shape[1])
            self._taken += len(numbers)
            is_received = ~self._is_lost.take(numbers, mode="wrap")
            if is_received.any():
                losses = _losses_among(numbers[is_received], self._last_received, self.rate)
                self._last_received = numbers[is_received][-1]
                stretches = self._bridger.stretches(samples[:, is_received], losses)
                self._waiting = [Block.of(stretch) for stretch in stretches]
        return self._waiting.pop(0)


def _losses_among(numbers: np.ndarray, last: int, rate: float) -> dict[int, float]:
    """Returns the seconds lost before each received sample that follows a loss, given the samples' numbers."""
    skipped = np.diff(numbers, prepend=last) - 1
    return {int(index): skipped[index] / rate for index in np.flatnonzero(skipped)}


def received_through(radio: Radio, run: Recording, hum_uv: float = 0.0) -> Recording:
    """Returns a run as it would be imported after passing through a radio, with mains hum of this amplitude added."""
    header, signals = run.header, run.signals(run.header.channels)
    times = np.arange(signals.shape[1]) / header.rate
    amplitudes = hum_uv * np.random.default_rng(0).uniform(0.5, 1.5, (len(signals), 1))
    signals = signals + amplitudes * np.sin(2 * np.pi * 50.03 * times)
    numbers = np.flatnonzero(~radio.losses(header.rate, seed_of(Path(header.name), 0))[: len(times)])
    events = []
    for event in run.events:
        edges = np.rint(header.rate * np.array([event.t, event.t + (event.duration or 0)]))
        start, stop = np.searchsorted(numbers, edges) / header.rate
        events.append(replace(event, t=start, duration=stop - start or None))
    samples = ArraySamples(signals[:, numbers])
    foreign = Foreign(format="", labels=[], units=[], rate=header.rate, samples=samples, markers=events)
    foreign = with_losses(foreign, _losses_among(numbers, -1, header.rate))
    all_events = sorted([*foreign.markers, *foreign.gaps, *foreign.bridges], key=lambda event: event.t)
    return Recording(header, foreign.samples, tuple(all_events))


def scores(run: Recording, decoder: Decoder) -> Columns:
    """Returns the number of a run's frames, the share of them that a gate blocks, and the accuracy of the others."""
    frames = [frame for frames in decode(run, decoder) for frame in frames]
    columns = decoder_columns(frames, decoder.classes)
    return {"frames": len(frames), "blocked": columns["artifact"], "accuracy": columns["accuracy"]}


def _race_time_s(path: Path, decoder: Decoder, radio: Radio, number: int) -> float:
    """Returns the time of one race that is spliced from a file of `hands-feet`, and sent through a radio."""
    task_mapping = TaskMapping.of(BRAINDRIVER, decoder.classes, decoder.control)
    request = SourceRequest(argument=str(imported_run(path, "hands-feet")), fast=True, task_mapping=task_mapping)
    source = LossySplicedSource(request, radio)
    return race_in_memory(source, decoder, BRAINDRIVER, seed_of(path, number))["race_time_s"]


def measure(split: Split, radios: tuple[Radio, ...] = RADIOS, races: int = RACES) -> dict[str, Columns]:
    """Returns the scores and the mean race time of a split's test run, by the name of each radio."""
    decoder = train_decoder(split, "riemann")
    racing = decoder.with_control(ControlName.RACE, BRAINDRIVER.name)
    (path,) = split.tests
    run = read_recording(path, split.data_set)
    rows = {}
    for radio in radios:
        race_times_s = [_race_time_s(path, racing, radio, number) for number in range(races)]
        rows[radio.name] = scores(received_through(radio, run), decoder) | {"race_time_s": np.mean(race_times_s)}
    return rows


def _measure_with_hum(split: Split) -> dict[str, Columns]:
    """Returns the scores of a split's test run with strong mains hum, under bridges and under straight lines."""
    decoder = train_decoder(split, "riemann")
    run = read_recording(split.tests[0], split.data_set)
    rows = {
        "hum, none": scores(received_through(Radio(0), run, HUM_UV), decoder),
        "hum, 1% singly": scores(received_through(Radio(0.01), run, HUM_UV), decoder),
    }
    with mock.patch("cybci.core.signal.bridging._ORDER", 0):
        rows["hum, 1% singly, straight lines"] = scores(received_through(Radio(0.01), run, HUM_UV), decoder)
    return rows


def mean_rows(by_split: list[dict[str, Columns]]) -> list[Columns]:
    """Returns a row for each condition, with the mean over splits of each figure."""
    figures: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for rows in by_split:
        for condition, row in rows.items():
            for name, value in row.items():
                figures[condition][name].append(value)
    return [
        {"lost": condition} | {name: float(np.mean(values)) for name, values in columns.items()}
        for condition, columns in figures.items()
    ]


def main() -> None:
    hands_feet = [split for split in splits() if split.data_set == "hands-feet"]
    with ProcessPoolExecutor() as pool:
        measured = list(pool.map(measure, hands_feet))
        with_hum = list(pool.map(_measure_with_hum, hands_feet))
    of_rest = [rows for split, rows in zip(hands_feet, measured, strict=True) if split.person in REST_PEOPLE]
    for data_set, by_split in (("hands-feet", measured), ("rest", of_rest), ("hands-feet", with_hum)):
        print_rows([{"data_set": data_set} | row for row in mean_rows(by_split)], Format.table)


if __name__ == "__main__":
    main()
