"""Notices a flat, saturated or detached electrode while a run goes on, from past samples alone."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from cybci.core.channels import is_eeg
from cybci.core.errors import listing
from cybci.core.recording import Event, EventName, Header, Recording
from cybci.core.signal.frames import FRAME_RATE, Batch, Framer, batches_of, window_size
from cybci.core.signal.montage import is_near_eyes
from cybci.core.signal.quality import FLAT_UV, faulty_channels
from cybci.core.types import Array, BoolArray, IntArray

Faults = Mapping[str, str]
"""Channel → `flat`, `saturated` or `detached`."""
NO_FAULTS: Faults = {}

CHECKS_PER_S = 4
NOTICE_S = 1
RECOVERY_S = 2
MEMORY_S = 30
FREQUENCIES = tuple(range(8, 37, 4))
SATURATED_SHARE = 0.2
FAINT_RATIO, DETACHED_RATIO = 1 / 6, 2.5
"""Of a channel's whole amplitude, and of its own, to what is usual for it. A filtered flat line is faint, not flat."""
FIRST_FAINT_RATIO, FIRST_DETACHED_RATIO = 1 / 100, 8.0
"""The same, to the median channel's, until the run has shown what is usual."""
_FRAMES_PER_CHECK = FRAME_RATE // CHECKS_PER_S
_SIDES = np.array([[-1.0], [1.0]])
_LIMITS = _SIDES * [[math.log(FAINT_RATIO)], [math.log(DETACHED_RATIO)]]
_FLAT = 1
_FAINT = 2
_SATURATED = 3
_DETACHED = 4
_NAMES = {_FLAT: "flat", _FAINT: "flat", _SATURATED: "saturated", _DETACHED: "detached"}


class ChannelWatch:
    """Judges each channel's newest quarter of a second, four times a second.

    Neighbouring electrodes see nearly the same EEG, so one that has lost the scalp stands out by its own amplitude:
    the part that no other channel shares. It is measured against the median channel, so that a movement, which shakes
    them all, blames none.
    """

    def __init__(self, rate: float, channels: Sequence[str], compared: Sequence[str]) -> None:
        """`channels` are the rows of the batches. Only scalp channels among `compared` can be found detached."""
        self._channels = channels
        scalp = [channels.index(name) for name in compared if is_eeg(name) and not is_near_eyes(name)]
        self._scalp = np.array(scalp if len(scalp) > 2 and rate > 2 * FREQUENCIES[-1] else [], dtype=np.intp)
        length = max(window_size(rate) // CHECKS_PER_S, 2)
        self._newest = np.arange(-length, 0)
        phase = 2 * np.pi / rate * np.outer(np.arange(length - 1), FREQUENCIES)
        taper = np.sin(np.pi * np.arange(1, length) / length)[:, None]
        self._fourier = np.hstack((np.cos(phase), np.sin(phase))) * taper
        first = np.log([[FIRST_FAINT_RATIO / FAINT_RATIO], [FIRST_DETACHED_RATIO / DETACHED_RATIO]])
        self._usual = np.tile(first, len(self._scalp))
        self._healthy_checks = np.zeros(len(self._scalp))
        self._symptoms: IntArray = np.zeros(len(channels), dtype=np.int64)
        self._strikes = np.zeros(len(channels))
        """For how many checks in a row each channel has had its symptom."""
        self._checks_to_recover: dict[str, int] = {}
        self._is_calm = True
        """No channel has a fault or a symptom, as at nearly every check."""
        self._learning_share: float | None = None
        """Once it is the same for all channels, and stays so."""
        self._frames = 0
        self._faults = NO_FAULTS

    def faults(self, batch: Batch) -> list[Faults]:
        """For each frame of the batch, the channels that are out of order."""
        checked = range(-self._frames % _FRAMES_PER_CHECK, len(batch.ends), _FRAMES_PER_CHECK)
        self._frames += len(batch.ends)
        faults = [self._faults] * len(batch.ends)
        if checked:
            columns = np.add.outer(batch.ends[checked.start :: checked.step], self._newest)
            pieces = batch.samples.take(columns, axis=1).swapaxes(0, 1)
            for frame, symptoms, amplitudes in zip(checked, *self._measure(pieces), strict=True):
                if self._check(symptoms, amplitudes):
                    faults[frame:] = [self._faults] * (len(faults) - frame)
        return faults

    def _measure(self, pieces: Array) -> tuple[IntArray, Array]:
        """(Which channels are flat or saturated, the scalp's amplitudes) in (n_checks, n_channels, n) pieces."""
        steps = pieces[:, :, 1:] - pieces[:, :, :-1]
        highest = pieces.max(axis=2, keepdims=True)
        lowest = pieces.min(axis=2, keepdims=True)
        at_rail = steps == 0
        symptoms = np.zeros(steps.shape[:2], dtype=np.int64)
        if np.count_nonzero(at_rail) > SATURATED_SHARE * steps.shape[2]:
            at_rail &= ((pieces == highest) | (pieces == lowest))[:, :, 1:]
            symptoms[at_rail.sum(axis=2) > SATURATED_SHARE * steps.shape[2]] = _SATURATED
        symptoms[(highest - lowest)[:, :, 0] < FLAT_UV] = _FLAT
        if not len(self._scalp):
            return symptoms, np.empty((len(pieces), 2, 0))
        return symptoms, _log_amplitudes(steps[:, self._scalp] @ self._fourier)

    def _count_healthy(self, healthy: BoolArray | bool) -> None:
        self._healthy_checks = np.minimum(self._healthy_checks + healthy, MEMORY_S * CHECKS_PER_S)
        if (self._healthy_checks == MEMORY_S * CHECKS_PER_S).all():
            self._learning_share = 1 / (MEMORY_S * CHECKS_PER_S + 1)

    def _check(self, symptoms: IntArray, amplitudes: Array) -> bool:
        """Take one check's measures. Returns whether the faults may have changed."""
        change = amplitudes - self._usual
        if self._is_calm and not symptoms.any() and not (change * _SIDES > _LIMITS).any():
            if self._learning_share is None:
                self._count_healthy(True)
            self._usual += change * (self._learning_share or 1 / (self._healthy_checks + 1))
            return False
        found = symptoms[self._scalp]
        found[(found == 0) & (change[0] < math.log(FAINT_RATIO))] = _FAINT
        found[(found == 0) & (change[1] > math.log(DETACHED_RATIO))] = _DETACHED
        symptoms[self._scalp] = found
        healthy = found == 0
        self._count_healthy(healthy)
        self._usual += change * (healthy / (self._healthy_checks + 1))
        self._strikes = (self._strikes * (symptoms == self._symptoms) + 1) * (symptoms > 0)
        self._symptoms = symptoms
        self._is_calm = not (self._faults or symptoms.any())
        if self._is_calm:
            return False
        # One flat channel among live ones is no accident. Anything else might be, and has to last.
        flat = symptoms == _FLAT
        sure = (self._strikes >= NOTICE_S * CHECKS_PER_S) | (flat & (flat.sum() == 1))
        faults = dict(self._faults)
        for name, symptom, is_sure in zip(self._channels, symptoms.tolist(), sure, strict=True):
            if is_sure:
                faults.setdefault(name, _NAMES[symptom])
                self._checks_to_recover[name] = RECOVERY_S * CHECKS_PER_S
            elif name in faults and not symptom:
                self._checks_to_recover[name] -= 1
                if not self._checks_to_recover[name]:
                    del faults[name]
        self._faults = faults
        return True


def _log_amplitudes(spectra: Array) -> Array:
    """(n_checks, 2, n_channels): whole and own amplitudes over their medians, from each channel's Fourier terms.

    A channel's own power is its power times 1 − r², for the channel that correlates with it best.
    """
    products = spectra @ spectra.swapaxes(1, 2)
    power = np.diagonal(products, axis1=1, axis2=2) + 1e-12
    explained = (products**2 / power[:, None] * (1 - np.eye(power.shape[1]))).max(axis=2)
    own = 1.02 * power - explained  # The 2% keeps a bridged pair from having none.
    both, middle = np.log(np.stack((power, own), axis=1)) / 2, power.shape[1] // 2
    return both - np.partition(both, middle, axis=2)[:, :, middle, None]


class BlockWatch:
    """A watch on a live run that has no decoder, and so no frames of its own."""

    def __init__(self, header: Header) -> None:
        self._rows = header.rows(header.electrodes)
        self.framer = Framer(header.rate, len(self._rows))
        self._watch = ChannelWatch(header.rate, header.electrodes, header.eeg_channels)

    def feed(self, block: Array) -> Faults | None:
        """The faults after these (n_channels, n) samples; None unless they complete a frame."""
        found = [self._watch.faults(batch)[-1] for batch in self.framer.push(block[self._rows]) if self._rows]
        return found[-1] if found else None


def faults_of(recording: Recording, channels: Sequence[str]) -> list[Faults]:
    """What a watch on these channels finds in each frame of a recording."""

    def watched() -> list[Faults]:
        watch = ChannelWatch(recording.header.rate, channels, channels)
        return [faults for batch in batches_of(recording, channels) for faults in watch.faults(batch)]

    return recording.remembered(("faults", *channels), watched)


def lasting_faults(recording: Recording, channels: Sequence[str]) -> Faults:
    """The channels that are out of order for a quarter of a recording or more."""
    by_frame = faults_of(recording, channels)
    counts = Counter(fault for faults in by_frame for fault in faults.items())
    lasting = {name: fault for (name, fault), count in counts.items() if count >= len(by_frame) / 4}
    return lasting | faulty_channels(recording, channels)


def fault_events(t: float, before: Faults, after: Faults) -> list[Event]:
    """The journal's record of a change in the faults."""
    lost = {name: fault for name, fault in after.items() if name not in before}
    events = [Event(t, EventName.BAD_CHANNEL, name, details={"fault": fault}) for name, fault in lost.items()]
    return events + [Event(t, EventName.GOOD_CHANNEL, name) for name in before if name not in after]


def faulty_at_end(events: Sequence[Event]) -> set[str]:
    latest = {event.value: event.name for event in events if is_fault_event(event)}
    return {channel for channel, name in latest.items() if channel and name == EventName.BAD_CHANNEL}


def is_fault_event(event: Event) -> bool:
    """Whether a watch made it. A `bad_channel` with no fault tells of samples that were no numbers."""
    return event.name == EventName.GOOD_CHANNEL or (event.name == EventName.BAD_CHANNEL and "fault" in event.details)


def fault_notices(frame_counts: Mapping[tuple[str, str], int], run: str) -> list[str]:
    """A sentence for each kind of fault, from the number of frames that had each (channel, fault)."""
    notices = []
    for kind in dict.fromkeys(fault for _, fault in frame_counts):
        counts = {name: count for (name, fault), count in frame_counts.items() if fault == kind}
        seconds = f"{'up to ' if len(counts) > 1 else ''}{math.ceil(max(counts.values()) / FRAME_RATE)} s"
        notices.append(f"{listing(counts)} {'are' if len(counts) > 1 else 'is'} {kind} for {seconds} of {run}.")
    return notices
