"""The settling of a file's inputs, including those whose kind shows only in their samples: triggers and counters."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cybci.core.channels import Kind
from cybci.core.signal.inputs import DeclaredInputs, InputOptions, Inputs, settle_inputs, unidentified_rows
from cybci.core.types import Array
from cybci.files.formats.foreign import Foreign
from cybci.files.formats.triggers import N_TRIGGER_CODES

_BLOCK_SAMPLES = 2**13
_ROUNDING = 0.1
"""The furthest that a whole number may lie from its true value after a file has stored it in 16 bits."""
_MOST_CODES = 32
_MOST_PULSES_PER_S = 5
_LEAST_PULSES = 2
_LEAST_COUNTING_SHARE = 0.9
"""The share of a counter's steps that must be 1. The other steps are where it wraps around, or samples were lost."""


class FileInputs(NamedTuple):
    """A file's inputs, and which of them hold event codes."""

    inputs: Inputs
    code_factors: dict[int, float]
    """The factor that turns each trigger channel's values into its codes, by the channel's row."""
    unnamed_triggers: list[int]
    """The rows of the trigger channels that only their samples show to be such."""


class _Tally:
    """A summary of how a channel of whole numbers changes, built up a block at a time."""

    def __init__(self) -> None:
        self._n_samples = 0
        self._n_pulses = 0
        self._n_steps_of_one = 0
        self._codes: set[float] = set()
        self._last = 0.0

    def add(self, values: Array) -> None:
        steps = np.diff(values, prepend=self._last)
        self._n_samples += len(values)
        self._n_pulses += int(np.count_nonzero((steps != 0) & (values != 0)))
        self._n_steps_of_one += int(np.count_nonzero(steps == 1))
        self._last = values[-1]
        if len(self._codes) <= _MOST_CODES:
            self._codes.update(np.unique(values).tolist())

    def holds_pulses(self, rate: float) -> bool:
        """Returns whether the channel is 0 but for occasional pulses, or periods, of a few codes."""
        are_codes = min(self._codes) == 0 and max(self._codes) < N_TRIGGER_CODES and len(self._codes) <= _MOST_CODES
        return are_codes and _LEAST_PULSES <= self._n_pulses <= _MOST_PULSES_PER_S * self._n_samples / rate

    def counts_samples(self) -> bool:
        """Returns whether the channel rises by 1 with nearly every sample."""
        return self._n_steps_of_one > _LEAST_COUNTING_SHARE * self._n_samples


def settle_file_inputs(foreign: Foreign, length: int, where: str, options: InputOptions) -> FileInputs:
    """Returns a file's inputs, from its labels and types, the operator's options, and its first `length` samples."""
    declared = DeclaredInputs(
        where=where, labels=foreign.labels, types=foreign.types, units=foreign.units, triggers=foreign.trigger_rows
    )
    tallies = _tallies(foreign, length, unidentified_rows(declared))
    declared = replace(declared, counters=[row for row, tally in tallies.items() if tally.counts_samples()])
    # A counter may have shown which headset this is, and so what its other inputs are.
    pulsed = [row for row in unidentified_rows(declared) if row in tallies and tallies[row].holds_pulses(foreign.rate)]
    inputs = settle_inputs(replace(declared, triggers=[*declared.triggers, *pulsed]), options)
    named = [
        row
        for row, name in enumerate(inputs.names)
        if row in declared.triggers or (name in options.montage and inputs.kinds[row] is Kind.TRIGGER)
    ]
    code_factors = {
        row: _code_factor(foreign.units[row], _blocks(foreign, length, row)) for row in sorted({*named, *pulsed})
    }
    return FileInputs(inputs, code_factors, [row for row in pulsed if row not in named])


def _tallies(foreign: Foreign, length: int, rows: list[int]) -> dict[int, _Tally]:
    """Returns a tally for each of these channels that holds only whole numbers, by its row.

    Most EEG has a fraction in its first block of samples, so no more of it is read.
    """
    tallies = {row: _Tally() for row in rows}
    for start in range(0, length, _BLOCK_SAMPLES):
        if not tallies:
            break
        block = foreign.samples.read(start, min(start + _BLOCK_SAMPLES, length), list(tallies))
        for row, stored in zip(list(tallies), np.nan_to_num(block).clip(-(2**31), 2**31), strict=True):
            values = stored * _code_factor(foreign.units[row], [stored])
            if np.abs(values - np.rint(values)).max() > _ROUNDING:
                del tallies[row]
            else:
                tallies[row].add(np.rint(values))
    return tallies


def _code_factor(unit: str, blocks: Iterable[Array]) -> float:
    """Returns 1e6 for a channel whose codes were taken for µV and converted to volts, as MNE does, and otherwise 1."""
    is_converted = unit == "V" and not any((np.abs(block) >= 0.5).any() for block in blocks)
    return 1e6 if is_converted else 1.0


def _blocks(foreign: Foreign, length: int, row: int) -> Iterator[Array]:
    for start in range(0, length, _BLOCK_SAMPLES):
        yield foreign.samples.read(start, min(start + _BLOCK_SAMPLES, length), [row])
