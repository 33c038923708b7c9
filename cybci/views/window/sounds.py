"""The window's tones. All cues sound alike, or the brain's response to the tone would tell the classes apart."""

import numpy as np
import pygame
from numpy.typing import NDArray

_RATE = 22050
_TONES_HZ = {"ready": (660,), "cue": (880,), "hit": (660, 990), "miss": (330, 220)}
_NOTE_S = 0.09


def tone_samples(name: str) -> NDArray[np.int16]:
    """Each note fades in and out, so that it does not click."""
    t = np.arange(round(_NOTE_S * _RATE)) / _RATE
    notes = [np.sin(2 * np.pi * hz * t) * np.hanning(len(t)) for hz in _TONES_HZ[name]]
    return (np.concatenate(notes) * 12000).astype(np.int16)


def load_sounds() -> dict[str, pygame.mixer.Sound]:
    """None at all where there is no sound device."""
    try:
        pygame.mixer.init(_RATE, -16, 1, allowedchanges=0)
    except (pygame.error, NotImplementedError):
        return {}
    return {name: pygame.mixer.Sound(buffer=tone_samples(name).tobytes()) for name in _TONES_HZ}
