"""Notices a flat, saturated or detached electrode while a run goes on, from past samples alone."""

from collections.abc import Mapping, Sequence

import numpy as np

from cybci.core.errors import listing
from cybci.core.recording import Event, Recording
from cybci.core.signal.frames import FRAME_RATE, Batch, Framer, batches_of, window_size
from cybci.core.signal.montage import is_eeg, is_near_eyes
from cybci.core.signal.quality import FLAT_UV, sensor_rows
from cybci.core.types import Array, BoolArray

Faults = Mapping[str, str]
"""Channel → `flat`, `saturated` or `detached`."""
NO_FAULTS: Faults = {}

CHECKS_PER_S = 4
NOTICE_S, RECOVERY_S, MEMORY_S = 1, 2, 30
FREQUENCIES = tuple(range(8, 37, 4))
SATURATED_SHARE = 0.2
FAINT_RATIO = 1 / 20
DETACHED_RATIO = 2.5
"""Of a channel's own amplitude to its usual one."""
FIRST_DETACHED_RATIO = 8.0
"""Of a channel's own amplitude to the median channel's, until its usual one is known."""
_FRAMES_PER_CHECK = FRAME_RATE // CHECKS_PER_S
_NAMES = ("", "flat", "saturated", "detached")
_FLAT, _SATURATED, _DETACHED = 1, 2, 3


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
        self._usual = np.full(len(self._scalp), np.log(FIRST_DETACHED_RATIO / DETACHED_RATIO))
        self._healthy_checks = np.zeros(len(self._scalp))
        self._strikes = np.zeros(len(channels))
        self._checks_to_recover: dict[str, int] = {}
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
            for frame, symptoms, own in zip(checked, *self._measure(pieces), strict=True):
                if self._check(symptoms, own):
                    faults[frame:] = [self._faults] * (len(faults) - frame)
        return faults

    def _measure(self, pieces: Array) -> tuple[Array, Array]:
        """(Each channel's symptom, the scalp channels' log own amplitudes) in (n_checks, n_channels, n) pieces."""
        steps = np.diff(pieces)
        highest, lowest = pieces.max(axis=2, keepdims=True), pieces.min(axis=2, keepdims=True)
        at_rail = (steps == 0) & ((pieces == highest) | (pieces == lowest))[:, :, 1:]
        flat: BoolArray = (highest - lowest)[:, :, 0] < FLAT_UV
        own: Array = np.empty((len(pieces), 0))
        if len(self._scalp):
            amplitudes, own = _amplitudes(steps[:, self._scalp] @ self._fourier)
            flat[:, self._scalp] |= amplitudes < FAINT_RATIO
        saturated = np.count_nonzero(at_rail, axis=2) > SATURATED_SHARE * steps.shape[2]
        return np.where(flat, _FLAT, saturated * _SATURATED), np.log(own)

    def _check(self, symptoms: Array, own: Array) -> bool:
        """Take one check's measures. Returns whether the faults may have changed."""
        excess, healthy = own - self._usual, symptoms[self._scalp] == 0
        detached = healthy & (excess > np.log(DETACHED_RATIO))
        symptoms[self._scalp[detached]] = _DETACHED
        healthy &= ~detached
        self._healthy_checks = np.minimum(self._healthy_checks + healthy, MEMORY_S * CHECKS_PER_S)
        self._usual += healthy * excess / (self._healthy_checks + 1)
        self._strikes = (self._strikes + 1) * (symptoms > 0)
        if not (self._faults or symptoms.any()):
            return False
        # One flat channel among live ones is no accident. Anything else might be, and has to last.
        flat = symptoms == _FLAT
        sure = (self._strikes >= NOTICE_S * CHECKS_PER_S) | (flat & (flat.sum() == 1))
        faults = dict(self._faults)
        for name, symptom, is_sure in zip(self._channels, symptoms.tolist(), sure, strict=True):
            if is_sure or (symptom and name in faults):
                faults.setdefault(name, _NAMES[symptom])
                self._checks_to_recover[name] = RECOVERY_S * CHECKS_PER_S
            elif name in faults:
                self._checks_to_recover[name] -= 1
                if not self._checks_to_recover[name]:
                    del faults[name]
        self._faults = faults
        return True


def _amplitudes(spectra: Array) -> tuple[Array, Array]:
    """(Whole, own) amplitudes over their medians, from (n_checks, n_channels, n_terms) Fourier terms.

    A channel's own power is its power times 1 − r², for the channel that correlates with it best.
    """
    products = spectra @ spectra.swapaxes(1, 2)
    power = np.diagonal(products, axis1=1, axis2=2) + 1e-12
    explained = (products**2 / power[:, None] * (1 - np.eye(power.shape[1]))).max(axis=2)
    both = np.sqrt([power, 1.02 * power - explained])  # The 2% keeps a bridged pair from having no power of its own.
    middle = power.shape[1] // 2
    whole, own = both / np.partition(both, middle, axis=2)[:, :, middle, None]
    return whole, own


class BlockWatch:
    """A watch on a live run that has no decoder, and so no frames of its own."""

    def __init__(self, rate: float, channels: Sequence[str]) -> None:
        self._rows = sensor_rows(channels)
        names = [channels[row] for row in self._rows]
        self.framer = Framer(rate, len(names))
        self._watch = ChannelWatch(rate, names, names)

    def feed(self, block: Array) -> Faults | None:
        """The faults after these (n_channels, n) samples; None unless they complete a frame."""
        found = [self._watch.faults(batch)[-1] for batch in self.framer.push(block[self._rows]) if self._rows]
        return found[-1] if found else None


def faults_of(recording: Recording, channels: Sequence[str]) -> list[Faults]:
    """What a watch on these channels finds in each frame of a recording."""
    watch = ChannelWatch(recording.header.rate, channels, channels)
    return [faults for batch in batches_of(recording, channels) for faults in watch.faults(batch)]


def fault_events(t: float, before: Faults, after: Faults) -> list[Event]:
    """The journal's record of a change in the faults."""
    lost = [Event(t, "bad_channel", name, details={"fault": after[name]}) for name in after if name not in before]
    return lost + [Event(t, "good_channel", name) for name in before if name not in after]


def is_fault_event(event: Event) -> bool:
    """Whether a watch made it. A `bad_channel` with no fault tells of samples that were no numbers."""
    return event.name == "good_channel" or (event.name == "bad_channel" and "fault" in event.details)


def fault_notices(frame_counts: Mapping[tuple[str, str], int], run: str) -> list[str]:
    """A sentence for each kind of fault, from the number of frames that had each (channel, fault)."""
    notices = []
    for kind in dict.fromkeys(fault for _, fault in frame_counts):
        counts = {name: count for (name, fault), count in frame_counts.items() if fault == kind}
        seconds = f"{'up to ' if len(counts) > 1 else ''}{-(-max(counts.values()) // FRAME_RATE)} s"
        notices.append(f"{listing(counts)} {'are' if len(counts) > 1 else 'is'} {kind} for {seconds} of {run}.")
    return notices
