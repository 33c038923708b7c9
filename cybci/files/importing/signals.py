"""Brings foreign samples to what a run stores: µV, finite, and on its scale. It holds only a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cybci.core.channels import ELECTRODES, Kind
from cybci.core.errors import CybciError, listing
from cybci.core.recording import ArraySamples, Event, EventName, Samples
from cybci.core.signal.inputs import Inputs
from cybci.core.signal.units import amplitude_problem, quarter_seconds, typical_amplitude
from cybci.core.types import Array
from cybci.files.formats.foreign import Foreign
from cybci.files.formats.triggers import CodeChanges, trigger_codes
from cybci.files.storage import WIDEST_SPAN, Scale

_BLOCK_VALUES = 2**20
_HELD_VALUES = 2**23
"""A recording with no more values than this is converted once, and kept in memory."""
_VOLT_SIZED = (1e-7, 2e-3)
_SHORT_HOLE = 0.1


class Survey:
    """What one pass over the first `length` samples shows."""

    def __init__(self, foreign: Foreign, length: int) -> None:
        count = len(foreign.labels)
        self.length = length
        self.block_size = max(1, _BLOCK_VALUES // count)
        self.samples = foreign.samples
        if count * length <= _HELD_VALUES:
            self.samples = ArraySamples(foreign.samples.read(0, length))
        self.is_biosemi = [foreign.format == "BDF" and label.lower() == "status" for label in foreign.labels]
        self.changes = {row: CodeChanges(foreign.rate, length) for row in foreign.trigger_rows}
        self.lows = np.full(count, np.inf)
        self.highs = np.full(count, -np.inf)
        self.missing = np.zeros(count)
        """How many of each channel's samples are no numbers."""
        self.missing_in_all = 0
        latest = [np.full(count, np.nan)]
        first = latest[0]
        for block in self.blocks():
            for row, changes in self.changes.items():
                changes.add(trigger_codes(block[row], biosemi=self.is_biosemi[row]))
            if (holes := ~np.isfinite(block)).any():
                self.missing += holes.sum(axis=1)
                self.missing_in_all += int(holes.all(axis=0).sum())
                block = np.where(holes, np.nan, block)
            self.lows = np.fmin(self.lows, np.fmin.reduce(block, axis=1))
            self.highs = np.fmax(self.highs, np.fmax.reduce(block, axis=1))
            first = np.where(np.isnan(first), block[np.arange(count), holes.argmin(axis=1)], first)
            latest.append(_held(block, latest[-1])[:, -1].copy())
        self.before = np.where(np.isnan(latest), np.nan_to_num(first), latest)
        """For each block, each channel's last number before it, or else its first."""
        self.lows, self.highs = (np.where(np.isnan(first), 0, edges) for edges in (self.lows, self.highs))

    def blocks(self) -> Iterator[Array]:
        for start in range(0, self.length, self.block_size):
            yield self.samples.read(start, min(start + self.block_size, self.length))

    @property
    def code_rows(self) -> list[int]:
        return [row for row, changes in self.changes.items() if not changes.is_signal]

    def read(self, start: int, stop: int) -> Array:
        """A new array, with whole event codes, and with the value before in place of each that is no number."""
        first = start - start % self.block_size if self.missing.any() else start
        values = np.array(self.samples.read(first, min(stop, self.length)))
        for row in self.code_rows:
            values[row] = trigger_codes(values[row], biosemi=self.is_biosemi[row])
        return _held(values, self.before[first // self.block_size])[:, start - first :]


def _held(values: Array, before: Array) -> Array:
    if (is_number := np.isfinite(values)).all():
        return values
    latest = np.maximum.accumulate(np.where(is_number, np.arange(1, values.shape[1] + 1), 0), axis=1)
    return np.take_along_axis(np.column_stack((before, values)), latest, axis=1)


@dataclass(frozen=True)
class _Converted:
    survey: Survey
    factors: Array
    scale: Scale

    def __len__(self) -> int:
        return self.survey.length

    def read(self, start: int, stop: int, rows: Sequence[int] | None = None) -> Array:
        stop = min(stop, len(self))
        picked = slice(None) if rows is None else list(rows)
        values = np.empty((len(self.factors[picked]), max(0, stop - start)))
        for first in range(start, stop, self.survey.block_size):
            block = self.survey.read(first, min(first + self.survey.block_size, stop))
            values[:, first - start :][:, : block.shape[1]] = self.scale.stored(block * self.factors[:, None])[picked]
        return values


def converted(
    survey: Survey, inputs: Inputs, rate: float, where: str, notices: list[str]
) -> tuple[Samples, Scale, dict[str, str]]:
    """(The samples as they will be stored, their scale, the unit of each channel that is not in µV)."""
    factors = _to_microvolts(survey, inputs, rate, where, notices)
    lows, highs = survey.lows.copy(), survey.highs.copy()
    for row in survey.code_rows:
        lows[row], highs[row] = survey.changes[row].extremes
    # A channel that is too large for the BDF header is stored in a larger unit, and is no longer taken for EEG.
    excess = np.log10(np.maximum(np.maximum(highs, -lows), 1e-300)) + np.log10(factors / (WIDEST_SPAN - 2))
    powers = np.where(excess > 0, 3 * np.ceil(excess / 3), 0).astype(int)
    larger = {
        name: f"1e{power} {inputs.units.get(name, 'uV')}"
        for name, power in zip(inputs.names, powers.tolist(), strict=True)
        if power
    }
    if larger:
        named = listing(f"{name} (in {unit})" for name, unit in larger.items())
        notices.append(f"Too large to store as it is, and so not used as EEG: {named}.")
    factors = factors * 10.0**-powers
    scale = Scale.fitting(lows * factors, highs * factors)
    samples: Samples = _Converted(survey, factors, scale)
    if len(factors) * survey.length <= _HELD_VALUES:
        samples = ArraySamples(samples.read(0, survey.length))
    return samples, scale, inputs.units | larger


def _to_microvolts(survey: Survey, inputs: Inputs, rate: float, where: str, notices: list[str]) -> Array:
    """Each channel's factor."""
    some = np.hstack([survey.read(start, stop) for start, stop in quarter_seconds(survey.length, rate)])
    assumed = 1.0
    if blank := [row for row, factor in enumerate(inputs.factors) if factor is None]:
        amplitude = typical_amplitude(some[blank], rate)
        in_volts = _VOLT_SIZED[0] < amplitude < _VOLT_SIZED[1]
        notices.append(
            f"{where} names no unit; at a typical amplitude of {amplitude:.3g}, "
            f"{'V' if in_volts else 'µV'} is assumed. --unit changes that."
        )
        assumed = 1e6 if in_volts else 1.0
    factors = np.array([factor or assumed for factor in inputs.factors])
    with np.errstate(over="ignore"):
        amplitude = typical_amplitude((some * factors[:, None])[inputs.rows_of(Kind.EEG)], rate)
    if problem := amplitude_problem(amplitude):
        if amplitude < _VOLT_SIZED[1]:  # Storing it would lose it.
            raise CybciError(f"{where} has {problem}.", "If its unit is wrong, name the right one, as in: --unit V")
        notices.append(f"{where} has {problem}. If its unit is wrong, name the right one with --unit.")
    return factors


def hole_gaps(survey: Survey, inputs: Inputs, rate: float, notices: list[str]) -> list[Event]:
    """Brief stretches of NaN in the electrodes, as gaps.

    A channel that is missing for longer is only named, so that it costs the others nothing.
    """
    names = inputs.names
    others = survey.length - survey.missing_in_all
    shares = (survey.missing - survey.missing_in_all) / others if others else np.ones(len(names))
    if dead := [name for row, name in enumerate(names) if shares[row] > _SHORT_HOLE and row not in survey.code_rows]:
        notices.append(f"Not a number (NaN) for much of the run, and stored as flat there: {listing(dead)}.")
    brief = [row for row in inputs.rows_of(*ELECTRODES) if shares[row] <= _SHORT_HOLE and survey.missing[row]]
    if not brief:
        return []
    notices.append(f"Samples that are not numbers (NaN) in {listing(names[row] for row in brief)} are marked as gaps.")
    holes = np.concatenate([~np.isfinite(block[brief]).all(axis=0) for block in survey.blocks()])
    edges = np.flatnonzero(np.diff(holes, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [Event(start / rate, EventName.GAP, "not-a-number", (stop - start) / rate) for start, stop in edges]
