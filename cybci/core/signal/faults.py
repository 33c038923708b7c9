"""Detects flat, saturated and detached electrodes while a run goes on, using only past samples."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from cybci.core.channels import is_eeg
from cybci.core.errors import listing
from cybci.core.recording import Event, EventName, Header, Recording
from cybci.core.signal.frames import FRAME_RATE, Batch, Framer, batches_of, window_size
from cybci.core.signal.montage import grid_cell, is_near_eyes
from cybci.core.signal.quality import FLAT_UV, faulty_channels
from cybci.core.types import Array, BoolArray, IntArray

Faults = Mapping[str, str]
"""A mapping from the name of each faulty channel to its fault: `flat`, `saturated` or `detached`."""
NO_FAULTS: Faults = {}

CHECKS_PER_S = 4
NOTICE_S = 1
"""The seconds for which an electrode must look flat, saturated or detached before it is reported as faulty."""
RECOVERY_S = 2
"""The seconds for which a faulty electrode must look normal (not flat, saturated or detached) to count as healthy."""
MEMORY_S = 30
"""The seconds of healthy signal over which a channel's usual amplitude is averaged."""
FREQUENCIES = tuple(range(8, 37, 4))
"""The frequencies, in Hz, at which a channel's amplitude is measured to detect a flat or detached electrode."""
SATURATED_SHARE = 0.2
"""The share of samples that must stay at a channel's highest or lowest value for it to be saturated."""
FAINT_RATIO = 1 / 6
"""The share of its usual amplitude under which a channel is reported as flat. A filtered flat line is never quite 0."""
DETACHED_RATIO = 2.5
"""The factor by which a channel's unshared amplitude must exceed its usual value for the electrode to be detached.

The unshared amplitude is the part of the channel's signal that no other channel explains.
"""
FIRST_FAINT_RATIO = 1 / 100
"""The share of the median channel's amplitude under which a channel is flat, until its usual amplitude is known."""
FIRST_DETACHED_RATIO = 8.0
"""The multiple of the median channel's unshared amplitude over which a channel is detached, at the start of a run.

The unshared amplitude is the part of a channel's signal that no other channel explains. This limit applies until the
channel's own usual value is known.
"""
_FRAMES_PER_CHECK = FRAME_RATE // CHECKS_PER_S
_LIMIT_SIGNS = np.array([[-1.0], [1.0]])
"""The signs that let one comparison test both limits on a channel's amplitude.

The total amplitude has a lower limit, for a flat electrode. The part that no other channel explains has an upper limit,
for a detached electrode.
"""
_LOG_LIMITS = _LIMIT_SIGNS * [[math.log(FAINT_RATIO)], [math.log(DETACHED_RATIO)]]
_FLAT = 1
_FAINT = 2
_SATURATED = 3
_DETACHED = 4
_FAULT_NAMES = {_FLAT: "flat", _FAINT: "flat", _SATURATED: "saturated", _DETACHED: "detached"}


class ChannelWatch:
    """Detects faulty electrodes in a run, by checking each channel's newest quarter second four times a second.

    Neighbouring electrodes see nearly the same EEG. So one that has lost contact with the scalp stands out by its
    *unshared amplitude*: the part of its signal that no other channel explains. Amplitudes are taken relative to the
    median channel, so that a movement, which disturbs all channels, marks none as faulty.
    """

    def __init__(self, rate: float, channels: Sequence[str], compared: Sequence[str]) -> None:
        """Prepares to watch `channels`, which name the rows of the batches of samples that will be checked.

        Only the scalp channels among `compared` are compared with each other, so only they can be found detached.
        """
        self._channels = channels
        # Sites of the 10-5 system are compared wherever they lie, since stored runs must replay as they were recorded.
        near_eyes = [name for name in compared if grid_cell(name) and is_near_eyes(name)]
        scalp = [channels.index(name) for name in compared if is_eeg(name) and name not in near_eyes]
        can_compare = len(scalp) > 2 and rate > 2 * FREQUENCIES[-1]
        self._scalp = np.array(scalp if can_compare else [], dtype=np.intp)
        length = max(window_size(rate) // CHECKS_PER_S, 2)
        self._newest = np.arange(-length, 0)
        phase = 2 * np.pi / rate * np.outer(np.arange(length - 1), FREQUENCIES)
        taper = np.sin(np.pi * np.arange(1, length) / length)[:, None]
        self._fourier = np.hstack((np.cos(phase), np.sin(phase))) * taper
        first = np.log([[FIRST_FAINT_RATIO / FAINT_RATIO], [FIRST_DETACHED_RATIO / DETACHED_RATIO]])
        self._usual = np.tile(first, len(self._scalp))
        """The running mean of each scalp channel's total and unshared log amplitude, as (2, n_scalp).

        The unshared amplitude is the part of the signal that no other channel explains.
        """
        self._healthy_checks = np.zeros(len(self._scalp))
        self._symptoms: IntArray = np.zeros(len(channels), dtype=np.int64)
        self._checks_in_a_row = np.zeros(len(channels))
        """The number of consecutive quarter seconds for which each channel has had its symptom, such as being flat."""
        self._checks_to_recover: dict[str, int] = {}
        self._all_healthy = True
        """Whether no electrode is faulty, or has begun to look so.

        That holds nearly all the time, and lets most of the checking be skipped.
        """
        self._steady_weight: float | None = None
        """The weight of the newest quarter second in the running mean of each channel's amplitude.

        It is None until every scalp channel has had 30 s of healthy signal, since the weights change until then.
        """
        self._frames = 0
        self._faults = NO_FAULTS

    def faults(self, batch: Batch) -> list[Faults]:
        """Returns the faulty channels at each frame (1 s window) of a batch of samples. Batches must come in order."""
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
        """Returns the symptoms of electrode faults and the amplitudes in (n_checks, n_channels, n) pieces of 0.25 s.

        The symptoms are (n_checks, n_channels) codes for flat or saturated, with 0 for neither. The amplitudes are the
        total and the unshared log amplitudes of the scalp channels, as (n_checks, 2, n_scalp). The unshared amplitude
        is the part that no other channel explains.
        """
        steps = pieces[:, :, 1:] - pieces[:, :, :-1]
        highest = pieces.max(axis=2, keepdims=True)
        lowest = pieces.min(axis=2, keepdims=True)
        repeats = steps == 0
        symptoms = np.zeros(steps.shape[:2], dtype=np.int64)
        most_at_rail = SATURATED_SHARE * steps.shape[2]
        # Only a piece that often repeats its value can be saturated, and most batches hold no such piece.
        repeats_by_piece = np.bincount(np.flatnonzero(repeats) // steps.shape[2])
        if np.count_nonzero(repeats_by_piece > most_at_rail):
            at_rail = repeats & ((pieces == highest) | (pieces == lowest))[:, :, 1:]
            symptoms[at_rail.sum(axis=2) > most_at_rail] = _SATURATED
        symptoms[(highest - lowest)[:, :, 0] < FLAT_UV] = _FLAT
        if not len(self._scalp):
            return symptoms, np.empty((len(pieces), 2, 0))
        return symptoms, _log_amplitudes(steps[:, self._scalp] @ self._fourier)

    def _count_healthy(self, healthy: BoolArray | bool) -> None:
        """Adds 1 to each `healthy` scalp channel's count of passed electrode checks, which stops at 30 s of checks."""
        self._healthy_checks = np.minimum(self._healthy_checks + healthy, MEMORY_S * CHECKS_PER_S)
        if (self._healthy_checks == MEMORY_S * CHECKS_PER_S).all():
            self._steady_weight = 1 / (MEMORY_S * CHECKS_PER_S + 1)

    def _check(self, symptoms: IntArray, amplitudes: Array) -> bool:
        """Updates which electrodes are faulty from a quarter second of signal. Returns whether that may have changed.

        `symptoms` and `amplitudes` are what `_measure` found in that quarter second.
        """
        change = amplitudes - self._usual
        # On arrays this small, counting is several times as fast as `any`.
        has_symptom = np.count_nonzero(symptoms) or np.count_nonzero(change * _LIMIT_SIGNS > _LOG_LIMITS)
        if self._all_healthy and not has_symptom:
            if self._steady_weight is None:
                self._count_healthy(True)
            self._usual += change * (self._steady_weight or 1 / (self._healthy_checks + 1))
            return False
        scalp_symptoms = symptoms[self._scalp]
        scalp_symptoms[(scalp_symptoms == 0) & (change[0] < math.log(FAINT_RATIO))] = _FAINT
        scalp_symptoms[(scalp_symptoms == 0) & (change[1] > math.log(DETACHED_RATIO))] = _DETACHED
        symptoms[self._scalp] = scalp_symptoms
        healthy = scalp_symptoms == 0
        self._count_healthy(healthy)
        self._usual += change * (healthy / (self._healthy_checks + 1))
        self._checks_in_a_row = (self._checks_in_a_row * (symptoms == self._symptoms) + 1) * (symptoms > 0)
        self._symptoms = symptoms
        self._all_healthy = not (self._faults or symptoms.any())
        if self._all_healthy:
            return False
        self._update_faults(symptoms)
        return True

    def _update_faults(self, symptoms: IntArray) -> None:
        """Marks as faulty the channels that keep looking flat, saturated or detached, and clears the recovered ones."""
        # A single flat channel among live ones is a fault at once. Any other symptom may be brief, so it has to last.
        flat = symptoms == _FLAT
        confirmed = (self._checks_in_a_row >= NOTICE_S * CHECKS_PER_S) | (flat & (flat.sum() == 1))
        faults = dict(self._faults)
        for name, symptom, is_confirmed in zip(self._channels, symptoms.tolist(), confirmed, strict=True):
            if is_confirmed:
                faults.setdefault(name, _FAULT_NAMES[symptom])
                self._checks_to_recover[name] = RECOVERY_S * CHECKS_PER_S
            elif name in faults and not symptom:
                self._checks_to_recover[name] -= 1
                if not self._checks_to_recover[name]:
                    del faults[name]
        self._faults = faults


def _log_amplitudes(spectra: Array) -> Array:
    """Returns each channel's total and unshared log amplitude, less those of the median channel.

    `spectra` is (n_checks, n_channels, n_terms) Fourier terms, and the result is (n_checks, 2, n_channels). A channel's
    unshared power is its power times 1 − r², where r is its highest correlation with another channel.
    """
    products = spectra @ spectra.swapaxes(1, 2)
    power = np.diagonal(products, axis1=1, axis2=2) + 1e-12
    explained = (products**2 / power[:, None] * (1 - np.eye(power.shape[1]))).max(axis=2)
    unshared = 1.02 * power - explained  # The extra 2% keeps this above 0 for bridged electrodes.
    amplitudes = np.log(np.stack((power, unshared), axis=1)) / 2
    middle = power.shape[1] // 2
    return amplitudes - np.partition(amplitudes, middle, axis=2)[:, :, middle, None]


class BlockWatch:
    """Detects faulty electrodes in a live run that has no decoder, by cutting its samples into 1 s windows."""

    def __init__(self, header: Header) -> None:
        self._rows = header.rows(header.electrodes)
        self.framer = Framer(header.rate, len(self._rows))
        self._watch = ChannelWatch(header.rate, header.electrodes, header.eeg_channels)

    def feed(self, block: Array) -> Faults | None:
        """Takes the next (n_channels, n) samples, and returns the electrodes that are faulty, each with its fault.

        The result is None if the samples complete no new 1 s window.
        """
        by_batch = [self._watch.faults(batch)[-1] for batch in self.framer.push(block[self._rows]) if self._rows]
        return by_batch[-1] if by_batch else None


def faults_of(recording: Recording, channels: Sequence[str]) -> list[Faults]:
    """Returns the faulty `channels` at each frame (1 s window) of a recording, as they would have been found live."""

    def detect() -> list[Faults]:
        channel_watch = ChannelWatch(recording.header.rate, channels, channels)
        return [faults for batch in batches_of(recording, channels) for faults in channel_watch.faults(batch)]

    return recording.remembered(("faults", *channels), detect)


def lasting_faults(recording: Recording, channels: Sequence[str]) -> Faults:
    """Returns the channels that are faulty for a quarter of a recording or more, each with its fault.

    Besides the faults that are detected live (`flat`, `saturated` and `detached`), a channel may be `clipped`.
    """
    by_frame = faults_of(recording, channels)
    counts = Counter(fault for faults in by_frame for fault in faults.items())
    lasting = {name: fault for (name, fault), count in counts.items() if count >= len(by_frame) / 4}
    return lasting | faulty_channels(recording, channels)


def fault_events(t: float, before: Faults, after: Faults) -> list[Event]:
    """Returns an event for the run's journal for each electrode that failed or recovered at `t`.

    `before` and `after` are the faulty channels before and after that time.
    """
    lost = {name: fault for name, fault in after.items() if name not in before}
    events = [Event(t, EventName.BAD_CHANNEL, name, details={"fault": fault}) for name, fault in lost.items()]
    return events + [Event(t, EventName.GOOD_CHANNEL, name) for name in before if name not in after]


def faulty_at_end(events: Sequence[Event]) -> set[str]:
    """Returns the channels that had failed, and not recovered, by the last of these events."""
    latest = {event.value: event.name for event in events if is_fault_event(event)}
    return {channel for channel, name in latest.items() if channel and name == EventName.BAD_CHANNEL}


def is_fault_event(event: Event) -> bool:
    """Returns whether an event says that an electrode became faulty or recovered.

    A `bad_channel` event with no `fault` detail does not count: it reports samples that were not finite numbers.
    """
    return event.name == EventName.GOOD_CHANNEL or (event.name == EventName.BAD_CHANNEL and "fault" in event.details)


def fault_notices(frame_counts: Mapping[tuple[str, str], int], run: str) -> list[str]:
    """Returns a sentence for each kind of electrode fault, which says which channels had it and for how long.

    `frame_counts` maps each (channel, fault) to its number of frames (16 a second), and `run` is what the sentences
    call the run.
    """
    notices = []
    for kind in dict.fromkeys(fault for _, fault in frame_counts):
        counts = {name: count for (name, fault), count in frame_counts.items() if fault == kind}
        seconds = math.ceil(max(counts.values()) / FRAME_RATE)
        if len(counts) > 1:
            notices.append(f"{listing(counts)} are {kind} for up to {seconds} s of {run}.")
        else:
            notices.append(f"{listing(counts)} is {kind} for {seconds} s of {run}.")
    return notices
