"""Settles a recording's sampling rate and its lost samples, from what its file claims, its stamps and its counter."""

from dataclasses import dataclass, replace

import numpy as np

from cybci.core.errors import CybciError
from cybci.core.recording import ArraySamples, Event
from cybci.core.signal.bridging import Bridger
from cybci.core.signal.counters import PacketCounter
from cybci.core.signal.losses import bridge_event
from cybci.core.signal.rates import RateComparison
from cybci.core.types import Array, IntArray
from cybci.files.formats.foreign import Foreign, gap
from cybci.files.formats.stamps import USUAL_RATES, Timing, fitted_timing

_MOST_STAMPED_SAMPLES = 256
"""The longest loss, in samples, whose length is taken from the packet counter if there are time stamps too."""


@dataclass(frozen=True, kw_only=True)
class TimingEvidence:
    """All that a file and its user say about when the samples were taken. Anything unknown is None."""

    given_rate: float | None
    """The sampling rate in Hz that holds whatever the time stamps show, such as that of --rate."""
    claimed_rate: float | None
    """The sampling rate in Hz that the file claims."""
    stamps: Array | None
    """Each sample's time stamp, in seconds."""
    counts: Array | None
    """The value of the amplifier's packet counter at each sample."""


def settled_timing(evidence: TimingEvidence, where: str, notices: list[str]) -> Timing:
    """Returns a recording's sampling rate and its lost samples. `where` names its file in messages.

    The counter shows short losses, and the stamps those that it misses, because it wraps around. Raises a `CybciError`
    if the rate cannot be told.
    """
    stated_rate = evidence.given_rate or evidence.claimed_rate
    lost: dict[int, float] = {}
    if evidence.counts is not None:
        lost |= PacketCounter().lost_samples(np.nan_to_num(evidence.counts))
    stamps = np.empty(0) if evidence.stamps is None else evidence.stamps
    if not (np.diff(stamps) > 0).any():
        if not stated_rate:
            raise CybciError(f"{where} states no rate, and has no time stamps that show one.", "Give it with --rate.")
        return Timing(stated_rate, {index: count / stated_rate for index, count in lost.items()}, stamps)
    counted = {index: int(count) for index, count in lost.items() if count <= _MOST_STAMPED_SAMPLES}
    all_stamps, positions = _with_stamps_for_lost(stamps, counted)
    fitted = fitted_timing(all_stamps, stated_rate)
    for position, lost_s in fitted.losses.items():
        index = int(np.searchsorted(positions, position))
        lost[index] = counted.get(index, 0) + lost_s * fitted.rate
    rate = fitted.rate
    if stated_rate:
        rates = RateComparison(
            claimed=stated_rate,
            measured=fitted.rate,
            measured_for_s=len(all_stamps) / fitted.rate,
            jitter_s=fitted.jitter_s,
        )
        rate = _chosen_rate(rates, where, notices, is_given=bool(evidence.given_rate))
    elif rate not in USUAL_RATES and fitted.jitter_s > 1 / rate:
        notices.append(
            f"The time stamps of {where} show {rate:g} Hz, which is no common rate, and are too coarse to show short "
            "losses of samples. If the amplifier ran faster, give its rate with --rate."
        )
    return Timing(rate, {index: count / rate for index, count in lost.items()}, fitted.dejittered[positions])


def _with_stamps_for_lost(stamps: Array, lost: dict[int, int]) -> tuple[Array, IntArray]:
    """Returns the time stamps with one added for each lost sample, and the index among them of each original stamp.

    `lost` maps the index of the first sample after each loss to the number of samples lost. Without these stamps, many
    short losses would pass for a lower sampling rate.
    """
    repeats = np.ones(len(stamps), dtype=np.int64)
    for index, count in lost.items():
        repeats[index - 1] += count
    positions = np.cumsum(repeats) - repeats
    steps_after_original = np.arange(repeats.sum()) - np.repeat(positions, repeats)
    return np.repeat(stamps, repeats) + steps_after_original * np.median(np.diff(stamps)), positions


def _chosen_rate(rates: RateComparison, where: str, notices: list[str], *, is_given: bool) -> float:
    """Returns the rate to store a recording at, and adds a notice if the stated and the measured rate disagree.

    The time stamps win if they show a rate that amplifiers have. Any other rate may as well come from losses that the
    stamps are too coarse to show, so if it is far from the claimed one, a `CybciError` asks the user to decide.
    """
    if not rates.disagrees:
        return rates.claimed
    if is_given:
        notices.append(
            f"{where} is read at {rates.claimed:g} Hz as stated, though its time stamps show {rates.measured:.0f} Hz."
        )
        return rates.claimed
    if rates.measured in USUAL_RATES:
        notices.append(f"{rates.sentence(where)} It is read at {rates.measured:g} Hz; --rate changes that.")
        return rates.measured
    if rates.is_grave:
        raise CybciError(
            rates.sentence(where),
            f"If the claim is wrong, give --rate {rates.measured:.0f}. If the amplifier ran at {rates.claimed:g} Hz "
            f"and samples were lost, give --rate {rates.claimed:g}.",
        )
    notices.append(
        f"{rates.sentence(where)} It is read at {rates.claimed:g} Hz, as if samples were lost; --rate changes that."
    )
    return rates.claimed


def with_losses(foreign: Foreign, losses: dict[int, float]) -> Foreign:
    """Returns a recording with its short losses bridged and its other losses marked as gaps, as in a live run.

    `losses` maps the index of the first sample after each loss to the seconds lost. Markers move with their samples.
    """
    if not losses:
        return foreign
    rate, length = foreign.rate, len(foreign.samples)
    parts, gaps, bridges = [], [], []
    start = 0
    for stretch in Bridger(rate).stretches(foreign.samples.read(0, length), losses):
        if stretch.lost_s is not None:
            gaps.append(gap(start / rate, "dropout", stretch.lost_s))
        bridges += [bridge_event(range(start + bridge.start, start + bridge.stop), rate) for bridge in stretch.bridges]
        parts.append(stretch.samples)
        start += stretch.samples.shape[1]
    bridged = replace(foreign, samples=ArraySamples(np.hstack(parts)), gaps=gaps, bridges=bridges)
    if bridges:
        bridged.markers = _moved(foreign.markers, bridged)
        bridged.zeros = [_moved(zeros, bridged) for zeros in foreign.zeros]
        if foreign.clock is not None:
            row_times = after_bridging(np.arange(length) / rate, bridged)
            bridged.clock = np.interp(np.arange(start) / rate, row_times, foreign.clock)
    return bridged


def after_bridging(times: Array, foreign: Foreign) -> Array:
    """Converts seconds that count only the file's own samples to seconds that count the recording's bridges too."""
    if not foreign.bridges:
        return times
    lengths = np.array([bridge.duration for bridge in foreign.bridges])
    delays_after = np.cumsum(lengths)
    delays_before = delays_after - lengths
    resumed_at = np.array([bridge.t for bridge in foreign.bridges]) - delays_before
    edges = np.column_stack((resumed_at - 1 / foreign.rate, resumed_at)).ravel()
    delays = np.column_stack((delays_before, delays_after)).ravel()
    return np.round(times + np.interp(times, np.maximum.accumulate(edges), delays), 6)


def _moved(markers: list[Event], foreign: Foreign) -> list[Event]:
    """Returns markers that were timed by the file's own samples, with their times in the bridged recording."""
    starts = after_bridging(np.array([event.t for event in markers]), foreign)
    stops = after_bridging(np.array([event.t + (event.duration or 0) for event in markers]), foreign)
    return [
        replace(event, t=start, duration=round(stop - start, 6) if event.duration else None)
        for event, start, stop in zip(markers, starts.tolist(), stops.tolist(), strict=True)
    ]
