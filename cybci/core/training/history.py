"""The warnings that a filter or a lost date, from before the runs' import, undermines the figures of training."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.errors import listing
from cybci.core.history import DayGuess, day_guess_of, prefilter_of
from cybci.core.recording import Recording

LEAST_HARMFUL_HIGH_PASS_HZ = 2.0
"""The high-pass cutoff from which blinks, whose power lies mostly under 4 Hz, lose much of their size."""
MOST_HARMFUL_LOW_PASS_HZ = 40.0
"""The low-pass cutoff up to which little is left of the band from 32 Hz in which muscle activity is measured."""
_SLOW_HZ, _RHYTHMS_HZ, _FAST_HZ = (0.9, 1.6), (8.0, 26.0), (42.0, 46.0)
_SLOW_DROP_DB, _FAST_DROP_DB = 10.0, 20.0
"""How far the power in the slow and the fast band must lie under that of the rhythms to show a filter."""
_SEGMENT_S, _SEGMENTS = 2.0, 30


class Filtering(NamedTuple):
    """Which of the artifacts' bands a run has lost to a filter, and what shows that."""

    lacks_eyes: bool
    lacks_muscles: bool
    evidence: str


def band_drops_db(recording: Recording, channels: Sequence[str]) -> tuple[float, float]:
    """Returns by how many dB the power at 1–1.5 Hz, and that at 42–46 Hz, lie under the power at 8–26 Hz.

    Each power is a median over the band's frequencies, the channels, and Hann-tapered segments of 2 s from all over the
    run. Unfiltered EEG has more power in the slow band, and only a little less in the fast one.
    """
    rate = recording.header.rate
    size = round(_SEGMENT_S * rate)
    if len(recording.samples) < size:
        return 0.0, 0.0
    rows = recording.header.rows(channels)
    starts = np.linspace(0, len(recording.samples) - size, _SEGMENTS).astype(int).tolist()
    segments = np.concatenate([recording.samples.read(start, start + size, rows) for start in starts])
    segments = segments[np.ptp(segments, axis=1) > 0]
    if not len(segments):
        return 0.0, 0.0
    tapered = (segments - segments.mean(axis=1, keepdims=True)) * np.hanning(size)
    decibels = 10 * np.log10(np.abs(np.fft.rfft(tapered)) ** 2 + 1e-20)
    frequencies = np.fft.rfftfreq(size, 1 / rate)
    slow, rhythms, fast = (
        float(np.median(decibels[:, (frequencies >= low) & (frequencies <= high)]))
        for low, high in (_SLOW_HZ, _RHYTHMS_HZ, _FAST_HZ)
    )
    return rhythms - slow, rhythms - fast


def filtering_of(recording: Recording, channels: Sequence[str]) -> Filtering | None:
    """Returns what a filter took from an imported run of at least 100 Hz, or None if it left eyes and muscles in it.

    A run that cybci recorded is not judged, since its amplifier will send the same again.
    """
    if not recording.header.imported:
        return None
    stated = prefilter_of(recording.header)
    states_no_eyes = (stated.high_pass_hz or 0) >= LEAST_HARMFUL_HIGH_PASS_HZ
    states_no_muscles = (stated.low_pass_hz or np.inf) <= MOST_HARMFUL_LOW_PASS_HZ
    slow_drop, fast_drop = band_drops_db(recording, channels)
    shows_no_eyes, shows_no_muscles = slow_drop > _SLOW_DROP_DB, fast_drop > _FAST_DROP_DB
    evidence = []
    if states_no_eyes or states_no_muscles:
        cutoffs = (f"a {name}-pass at {hz:g} Hz" for name, hz in zip(("high", "low"), stated, strict=True) if hz)
        evidence.append(f"the header states {' and '.join(cutoffs)}")
    empty = [band for band, shown in (("under 2 Hz", shows_no_eyes), ("over 42 Hz", shows_no_muscles)) if shown]
    if empty:
        evidence.append(f"the spectrum has next to nothing {' or '.join(empty)}")
    if not evidence:
        return None
    return Filtering(states_no_eyes or shows_no_eyes, states_no_muscles or shows_no_muscles, "; ".join(evidence))


def filter_notices(runs: Sequence[Recording], channels: Sequence[str]) -> list[str]:
    """Returns a warning for each way in which some of these runs were filtered so that artifacts no longer show."""
    names = defaultdict(list)
    for run in runs:
        filtering = filtering_of(run, channels)
        if filtering:
            names[filtering].append(run.header.name)
    notices = []
    for filtering, filtered in names.items():
        gates = [name for name, lacks in (("eye", filtering.lacks_eyes), ("muscle", filtering.lacks_muscles)) if lacks]
        subject = f"The run {filtered[0]} was" if len(filtered) == 1 else f"The runs {listing(filtered, most=3)} were"
        notices.append(
            f"{subject} filtered before being saved: {filtering.evidence}. The {' and '.join(gates)} gates cannot be "
            "fitted to such a signal. An amplifier will send something else, so these figures may not hold live. "
            "Train on the unfiltered recording, if there is one."
        )
    return notices


def guessed_day_notices(runs: Sequence[Recording]) -> list[str]:
    """Returns a warning if a guessed day may have put runs of different days together, or those of one day apart.

    Outer folders that give the runs different days are taken to be the folders of those days.
    """
    harmless: list[DayGuess | None] = [None]
    if len({run.header.session for run in runs}) > 1:
        harmless.append(DayGuess.OUTER_FOLDER)
    guessed = [run.header for run in runs if day_guess_of(run.header) not in harmless]
    if len(runs) < 2 or not guessed:
        return []
    sources = dict.fromkeys(str(day_guess_of(header)) for header in guessed)
    return [
        f"The day of {listing((header.name for header in guessed), most=3)} is only guessed, from "
        f"{' or '.join(sources)}, so the split by day and the held-out figures cannot be trusted. Runs of several days "
        "that pass for one day's can make a decoder at chance look skilled. Import each day's files with --date."
    ]
