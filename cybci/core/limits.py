"""The limits on the size of cybci's input, which the file readers check before they allocate memory."""

from cybci.core.errors import CybciError

MAX_CHANNELS = 512
MAX_RATE = 40_000.0
"""The highest sampling rate that cybci accepts, in Hz."""
MAX_DURATION_S = 24 * 3600.0
MAX_CLASSES = 32
MAX_LINE_BYTES = 32 * 2**20
"""The most bytes that one line may have in a run's journal (its text file of events and decoder outputs)."""
MAX_TEXT_BYTES = 64 * 2**20
MAX_SETTINGS_BYTES = 2**20
MAX_KEY_PARTS = 8
"""The most dotted parts that a key in a settings file may have."""
MAX_SAMPLE_TEXT_BYTES = 2**30
"""The size of the largest text file of samples that can be imported."""
MAX_NESTING = 32
"""The deepest that lists and objects may be nested in JSON."""


def check_signal_size(where: str, *, channels: int, rate: float, samples: int = 0) -> None:
    """Raises a `CybciError` if a signal's number of channels, sampling rate or duration is outside the limits."""
    if not 1 <= channels <= MAX_CHANNELS:
        problem = f"{channels} channels, but cybci takes 1 to {MAX_CHANNELS}"
    elif not 0 < rate <= MAX_RATE:
        problem = f"a rate of {rate:g} Hz, but cybci takes rates above 0 and up to {MAX_RATE:g} Hz"
    elif not 0 <= samples / rate <= MAX_DURATION_S:
        problem = f"a duration of {samples / rate / 3600:g} hours, but cybci takes up to {MAX_DURATION_S / 3600:g}"
    else:
        return
    raise CybciError(f"{where} has {problem}.", "Check that it is whole, or save a smaller part of it.")
