"""The tones that the pilot's window plays for cues and results, the noise of a crowd, and the call for the carer.

All cues have the same tone. Otherwise the brain's response to the tone would tell the classes apart.
"""

import numpy as np
import pygame
from numpy.typing import NDArray

from cybci.core.types import Array

_RATE = 22050
_TONES_HZ = {"ready": (660,), "cue": (880,), "hit": (660, 990), "miss": (330, 220)}
_NOTE_S = 0.09
_CROWD_S = 12
_CALL_HZ = (1047, 831, 1245)
_CALL_NOTE_S = 0.35


def tone_samples(name: str) -> NDArray[np.int16]:
    """Returns the 16-bit samples of the tone of this name. Each note fades in and out, so that it does not click."""
    t = np.arange(round(_NOTE_S * _RATE)) / _RATE
    notes = [np.sin(2 * np.pi * hz * t) * np.hanning(len(t)) for hz in _TONES_HZ[name]]
    return (np.concatenate(notes) * 12000).astype(np.int16)


def crowd_samples() -> NDArray[np.int16]:
    """Returns the 16-bit samples of a crowd's noise, which can be looped without a seam.

    The voices are bands of noise that each swell at the pace of speech, and the claps are short decaying bursts.
    """
    random = np.random.default_rng(0)
    count = _CROWD_S * _RATE
    hz = np.fft.rfftfreq(count, 1 / _RATE)

    def noise(gain: Array) -> Array:
        """Returns noise of unit variance with this amplitude spectrum and random phases."""
        samples = np.fft.irfft(gain * np.exp(2j * np.pi * random.random(len(hz))), count)
        return samples / samples.std()

    voices = np.zeros(count)
    for centre in (250, 450, 700, 1100, 1700, 2600):
        band = noise(np.exp(-0.5 * (np.log((hz + 1) / centre) / 0.25) ** 2))
        voices += band * np.exp(0.35 * noise(np.exp(-hz / 4))) * (500 / max(centre, 500))
    claps = np.zeros(count)
    for start in random.integers(count, size=25 * _CROWD_S):
        claps[np.arange(start, start + 400) % count] += random.normal(0, 3, 400) * np.exp(-np.arange(400) / 60)
    mixed = voices * np.exp(0.25 * noise(np.exp(-hz / 0.25))) + claps
    return (mixed / np.abs(mixed).max() * 30000).astype(np.int16)


class Crowd:
    """Plays a crowd's noise in a loop. The sound is computed when it is first needed."""

    def __init__(self) -> None:
        self._sound: pygame.mixer.Sound | None = None
        self._level = 0.0

    def set_level(self, level: float) -> None:
        """Sets the volume, from 0 to 1. The noise fades in when the level leaves 0, and out when it returns to 0."""
        if level == self._level:
            return
        self._sound = self._sound or pygame.mixer.Sound(buffer=crowd_samples().tobytes())
        if not level:
            self._sound.fadeout(1500)
        else:
            self._sound.set_volume(level)
            if not self._level:
                self._sound.play(loops=-1, fade_ms=1500)
        self._level = level


def call_samples() -> NDArray[np.int16]:
    """Returns the 16-bit samples of one ring of the call for the carer: three loud notes, and then a silence."""
    t = np.arange(round(_CALL_NOTE_S * _RATE)) / _RATE
    envelope = np.minimum(1, t / 0.01) * (1 - t / _CALL_NOTE_S)
    notes = [np.sin(2 * np.pi * hz * t) * envelope for hz in _CALL_HZ]
    return (np.concatenate([*notes, np.zeros(_RATE)]) * 30000).astype(np.int16)


class Call:
    """Rings while the pilot calls the carer. It opens the sound device itself, so --no-sound does not mute it."""

    def __init__(self) -> None:
        self._sound: pygame.mixer.Sound | None = None
        self._is_ringing = False

    def set_ringing(self, is_ringing: bool) -> None:
        if is_ringing == self._is_ringing:
            return
        self._is_ringing = is_ringing
        if is_ringing and _open_device():
            self._sound = pygame.mixer.Sound(buffer=call_samples().tobytes())
            self._sound.play(loops=-1)
        elif self._sound:
            self._sound.stop()


def _open_device() -> bool:
    """Opens the sound device unless it is open already, and returns whether there is one."""
    try:
        pygame.mixer.init(_RATE, -16, 1, allowedchanges=0)
    except (pygame.error, NotImplementedError):
        return False
    return True


def load_sounds() -> dict[str, pygame.mixer.Sound]:
    """Opens the sound device and returns each tone by its name, or an empty dict if there is no device."""
    if not _open_device():
        return {}
    return {name: pygame.mixer.Sound(buffer=tone_samples(name).tobytes()) for name in _TONES_HZ}
