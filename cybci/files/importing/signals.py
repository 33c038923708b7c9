"""The conversion of another program's samples to what a cybci run stores: finite values in µV, rounded for BDF.

A long recording is converted a block at a time, so that it never has to fit in memory.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
"""The largest recording, in channels × samples, that is converted once and kept in memory.

A larger recording is converted again whenever it is read.
"""
_EEG_AMPLITUDES_IN_VOLTS = (1e-7, 2e-3)
"""The range of typical amplitudes for which samples with no unit are taken to be in volts."""
_MOST_MISSING_SHARE = 0.1
"""The largest share of a channel's samples that may be NaN for its NaNs to be marked as gaps in the recording.

A channel with more NaNs is only reported, so that the other channels stay usable.
"""


class SignalSurvey:
    """A summary of a recording's first `length` samples: each channel's range, count of NaNs and trigger codes.

    The summary is made in one pass. The object also reads the samples back with their NaNs filled in.
    """

    def __init__(self, foreign: Foreign, length: int, code_factors: Mapping[int, float]) -> None:
        """`code_factors` has the factor that turns each trigger channel's values into codes, by the channel's row."""
        n_channels = len(foreign.labels)
        self.length = length
        self.block_size = max(1, _BLOCK_VALUES // n_channels)
        self.samples = foreign.samples
        if n_channels * length <= _HELD_VALUES:
            self.samples = ArraySamples(foreign.samples.read(0, length))
        self._is_biosemi = [foreign.format == "BDF" and label.lower() == "status" for label in foreign.labels]
        self._code_factors = code_factors
        self.changes = {row: CodeChanges(foreign.rate, length) for row in code_factors}
        self.lows = np.full(n_channels, np.inf)
        self.highs = np.full(n_channels, -np.inf)
        self.missing = np.zeros(n_channels)
        """The number of each channel's samples that are NaN or infinite."""
        self.missing_in_all = 0
        """The number of samples at which every channel is NaN or infinite."""
        last_finite = [np.full(n_channels, np.nan)]
        first_finite = last_finite[0]
        for block in self.blocks():
            for row, changes in self.changes.items():
                changes.add(self._codes(block, row))
            is_missing = ~np.isfinite(block)
            if is_missing.any():
                self.missing += is_missing.sum(axis=1)
                self.missing_in_all += int(is_missing.all(axis=0).sum())
                block = np.where(is_missing, np.nan, block)
            self.lows = np.fmin(self.lows, np.fmin.reduce(block, axis=1))
            self.highs = np.fmax(self.highs, np.fmax.reduce(block, axis=1))
            first_finite = np.where(
                np.isnan(first_finite), block[np.arange(n_channels), is_missing.argmin(axis=1)], first_finite
            )
            last_finite.append(_forward_fill(block, last_finite[-1])[:, -1].copy())
        self.fill_values = np.where(np.isnan(last_finite), np.nan_to_num(first_finite), last_finite)
        """The value that replaces a NaN at the start of each block of samples, for each channel.

        It is the channel's last finite value before the block, or if there is none, its first finite value.
        """
        self.lows, self.highs = (np.where(np.isnan(first_finite), 0, edges) for edges in (self.lows, self.highs))

    def _codes(self, block: Array, row: int) -> Array:
        return trigger_codes(block[row] * self._code_factors[row], biosemi=self._is_biosemi[row])

    def blocks(self) -> Iterator[Array]:
        """Yields the samples as the file has them, a block at a time."""
        for start in range(0, self.length, self.block_size):
            yield self.samples.read(start, min(start + self.block_size, self.length))

    @property
    def code_rows(self) -> list[int]:
        """Returns the indices of the trigger channels that hold event codes, and not a signal."""
        return [row for row, changes in self.changes.items() if not changes.is_signal]

    def read(self, start: int, stop: int) -> Array:
        """Returns a copy of samples `start` to `stop`, with whole trigger codes and with NaNs filled forward."""
        first = start
        if self.missing.any():  # The values that fill NaNs are known only at the start of a block.
            first -= start % self.block_size
        values = np.array(self.samples.read(first, min(stop, self.length)))
        for row in self.code_rows:
            values[row] = self._codes(values, row)
        return _forward_fill(values, self.fill_values[first // self.block_size])[:, start - first :]


def _forward_fill(values: Array, before: Array) -> Array:
    """Returns (n_channels, n_samples) values with each that is not finite replaced by the last finite one.

    `before` holds each channel's value from before the first sample.
    """
    is_number = np.isfinite(values)
    if is_number.all():
        return values
    latest = np.maximum.accumulate(np.where(is_number, np.arange(1, values.shape[1] + 1), 0), axis=1)
    return np.take_along_axis(np.column_stack((before, values)), latest, axis=1)


@dataclass(frozen=True)
class _ConvertedSamples:
    """Another program's samples, which on each read are scaled and rounded to the values that cybci would store."""

    survey: SignalSurvey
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


class ConvertedSignals(NamedTuple):
    """Another program's samples as cybci will store them, and the scaling between their values and BDF integers."""

    samples: Samples
    scale: Scale
    units: dict[str, str]
    """The unit of each channel that is not in µV."""


def convert_signals(
    survey: SignalSurvey, inputs: Inputs, rate: float, where: str, notices: list[str]
) -> ConvertedSignals:
    """Converts a recording's samples to µV, rounded to the finest BDF steps that hold each channel's range.

    `where` names the file in the messages that are added to `notices`.
    """
    factors = _microvolt_factors(survey, inputs, rate, where, notices)
    lows, highs = survey.lows.copy(), survey.highs.copy()
    for row in survey.code_rows:
        lows[row], highs[row] = survey.changes[row].extremes
    # A channel that is too large for the BDF header is stored in a larger unit, and is no longer taken for EEG.
    excess = np.log10(np.maximum(np.maximum(highs, -lows), 1e-300)) + np.log10(factors / (WIDEST_SPAN - 2))
    powers = np.where(excess > 0, 3 * np.ceil(excess / 3), 0).astype(int)
    larger_units = {
        name: f"1e{power} {inputs.units.get(name, 'uV')}"
        for name, power in zip(inputs.names, powers.tolist(), strict=True)
        if power
    }
    if larger_units:
        channels_and_units = listing(f"{name} (in {unit})" for name, unit in larger_units.items())
        notices.append(f"Too large to store as it is, and so not used as EEG: {channels_and_units}.")
    factors = factors * 10.0**-powers
    scale = Scale.fitting(lows * factors, highs * factors)
    samples: Samples = _ConvertedSamples(survey, factors, scale)
    if len(factors) * survey.length <= _HELD_VALUES:
        samples = ArraySamples(samples.read(0, survey.length))
    return ConvertedSignals(samples, scale, inputs.units | larger_units)


def _microvolt_factors(survey: SignalSurvey, inputs: Inputs, rate: float, where: str, notices: list[str]) -> Array:
    """Returns the factor that converts each channel to µV. With no stated unit, V or µV is chosen by the amplitude.

    An implausible EEG amplitude adds a notice, or raises `CybciError` if it is too small to be stored.
    """
    excerpts = np.hstack([survey.read(start, stop) for start, stop in quarter_seconds(survey.length, rate)])
    assumed_factor = 1.0
    unitless_rows = [row for row, factor in enumerate(inputs.factors) if factor is None]
    if unitless_rows:
        amplitude = typical_amplitude(excerpts[unitless_rows], rate)
        in_volts = _EEG_AMPLITUDES_IN_VOLTS[0] < amplitude < _EEG_AMPLITUDES_IN_VOLTS[1]
        assumed_unit = "µV"
        if in_volts:
            assumed_unit, assumed_factor = "V", 1e6
        notices.append(
            f"{where} names no unit; at a typical amplitude of {amplitude:.3g}, "
            f"{assumed_unit} is assumed. --unit changes that."
        )
    factors = np.array([factor or assumed_factor for factor in inputs.factors])
    with np.errstate(over="ignore"):
        amplitude = typical_amplitude((excerpts * factors[:, None])[inputs.rows_of(Kind.EEG)], rate)
    problem = amplitude_problem(amplitude)
    if problem:
        if amplitude < _EEG_AMPLITUDES_IN_VOLTS[1]:  # So small a signal would be lost in the rounding.
            raise CybciError(f"{where} has {problem}.", "If its unit is wrong, name the right one, as in: --unit V")
        notices.append(f"{where} has {problem}. If its unit is wrong, name the right one with --unit.")
    return factors


def nan_gaps(survey: SignalSurvey, inputs: Inputs, rate: float, notices: list[str]) -> list[Event]:
    """Returns a gap event for each span of NaNs in an electrode whose samples are mostly finite.

    A channel that is NaN for much of the run is only named in a notice, so that the other channels stay usable.
    """
    names = inputs.names
    n_present = survey.length - survey.missing_in_all
    # Samples that every channel lacks are a gap in the recording, and do not count against any one channel.
    missing_shares: Array = np.ones(len(names))
    if n_present:
        missing_shares = (survey.missing - survey.missing_in_all) / n_present
    dead = [
        name
        for row, name in enumerate(names)
        if missing_shares[row] > _MOST_MISSING_SHARE and row not in survey.code_rows
    ]
    if dead:
        notices.append(f"Not a number (NaN) for much of the run, and stored as flat there: {listing(dead)}.")
    briefly_missing = [
        row for row in inputs.rows_of(*ELECTRODES) if missing_shares[row] <= _MOST_MISSING_SHARE and survey.missing[row]
    ]
    if not briefly_missing:
        return []
    notices.append(
        f"Samples that are not numbers (NaN) in {listing(names[row] for row in briefly_missing)} are marked as gaps."
    )
    is_missing = np.concatenate([~np.isfinite(block[briefly_missing]).all(axis=0) for block in survey.blocks()])
    edges = np.flatnonzero(np.diff(is_missing, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [Event(start / rate, EventName.GAP, "not-a-number", (stop - start) / rate) for start, stop in edges]
