"""Synthesises raw EEG from sources in a head: a 1/f background, μ and β rhythms, blinks and muscle activity.

Volume conduction spreads each source over the electrodes.
"""

from collections.abc import Sequence

import numpy as np

from cybci.core.signal.montage import scalp_position
from cybci.core.simulation import jaw
from cybci.core.simulation.noise import ShapedNoise
from cybci.core.simulation.patterns import SITES
from cybci.core.simulation.traits import Traits
from cybci.core.types import Array

_BACKGROUND_SOURCES = 24
_BACKGROUND_UV = 6.0
_MU_UV = 4.5
_BETA_UV = 2.8
_SENSOR_UV = 1.5
_BLINK_UV = 220.0
_TWITCH_UV = 40.0
_BACKGROUND_SPREAD, _RHYTHM_SPREAD = 0.4, 0.2
"""The distances over which the fields of background and of μ and β sources fall off, on a scalp map of radius 1."""
_MODULATION_SD = 0.16
"""The standard deviation of the slow random changes in the μ and β rhythms' log amplitude, which no task explains."""
_RESPONSE_S = 0.2
"""The time constant with which the simulated μ and β rhythms follow a change of mental task."""
_BLINK_S, _TWITCH_S = 0.3, 0.6
_EYE_SITES = {"EOG1": (-0.5, 1.12), "EOG2": (0.0, 1.2), "EOG3": (0.5, 1.12)}
"""The (x, y) of the EOG electrodes on a flat map of the scalp, which has radius 1 and the nose at positive y."""


class Head:
    """A simulated head, which produces the EEG of `channels` block by block.

    `traits.pilot` fixes the anatomy, `traits.day` fixes how the cap and the rhythms have drifted, and `seed` fixes only
    the noise.
    """

    def __init__(self, traits: Traits, channels: Sequence[str], rate: float, seed: int) -> None:
        anatomy = np.random.default_rng([1, int(traits.pilot)])
        today = np.random.default_rng([2, int(traits.pilot), int(traits.day)])
        self._random = np.random.default_rng([3, seed])
        self._rate = rate
        sites = np.array([scalp_position(name) for name in SITES]) + anatomy.normal(0, 0.02, (len(SITES), 2))
        self._peaks = np.repeat([anatomy.uniform(10, 12), anatomy.uniform(19, 23)], len(SITES))
        sources = anatomy.uniform(-1, 1, (_BACKGROUND_SOURCES, 2))
        drifts = np.exp(0.3 * traits.drift * today.normal(size=2 * len(SITES)))
        strengths = np.repeat([_MU_UV, _BETA_UV], len(SITES)) * drifts
        cap_shift = 0.03 * traits.drift * today.normal(size=2)
        places = np.array([_place(name) for name in channels]) + cap_shift
        gains = np.array(
            [np.exp(0.06 * traits.drift * _channel_random(name, int(traits.day)).normal()) for name in channels]
        )[:, None]
        is_emg = np.array(["EMG" in name.upper() for name in channels])[:, None]
        on_scalp = gains * ~is_emg
        self._background_mix = on_scalp * _BACKGROUND_UV * _conduction(places, sources, _BACKGROUND_SPREAD)
        self._rhythm_mix = on_scalp * np.tile(_conduction(places, sites, _RHYTHM_SPREAD), 2) * strengths
        self._blink_mix = on_scalp * _BLINK_UV * np.exp((places[:, 1:] - 1) / 0.3)
        self._twitch_mix = _TWITCH_UV * np.where(is_emg, 3.0, 0.3 + 0.7 * np.abs(places[:, :1]))
        to_jaw = np.where(is_emg, 1.0, on_scalp * _conduction(places, jaw.PLACES, jaw.SPREAD))
        self._jaw: jaw.Jaw | None = None
        if traits.clench:
            self._jaw = jaw.Jaw(to_jaw, rate, seed)
        self._noise = ShapedNoise(rate, self._spectra, self._random)
        self._blinks = _Bursts(rate, traits.blinks, _BLINK_S, self._random)
        self._twitches = _Bursts(rate, traits.twitches, _TWITCH_S, self._random)
        self._task_free = np.empty((len(channels), 0))
        """The (n_channels, n) samples generated in advance that no task affects: background, blinks and noise."""
        self._rhythms = np.empty((2 * len(SITES), 0))
        """The (2 · n_sites, n) samples generated in advance: each scalp site's μ rhythm, and then each site's β."""
        self._log_amplitudes = np.zeros((2 * len(SITES), 1))
        """The present change in each μ and β rhythm's log amplitude, which the pilot's mental task causes."""

    def _spectra(self, frequencies: Array) -> Array:
        """Returns the amplitude spectrum of each noise source, as (n_sources, n_frequencies).

        The rows are the background sources, then the μ and β rhythms, then each site's slow modulation.
        """
        pink = frequencies / (frequencies + 0.3) / np.sqrt(1 + frequencies**1.4)
        rhythms = np.exp(-0.5 * ((frequencies - self._peaks[:, None]) / (0.11 * self._peaks[:, None])) ** 2)
        slow = np.exp(-frequencies / 0.3) * (frequencies > 0)
        return np.vstack((np.tile(pink, (_BACKGROUND_SOURCES, 1)), rhythms, np.tile(slow, (len(SITES), 1))))

    def _extend(self) -> None:
        """Generates the next 8 s of the simulated μ and β rhythms, and of the signal that no mental task affects."""
        background, rhythms, modulation = np.split(self._noise.next_stretch(), (_BACKGROUND_SOURCES, -len(SITES)))
        count = background.shape[1]
        sensors = self._random.standard_normal((len(self._task_free), count)) * np.sqrt(self._rate / 512)
        task_free = self._background_mix @ background + self._blink_mix * self._blinks.next(count)
        task_free += sensors * (_SENSOR_UV + self._twitch_mix * self._twitches.next(count))
        self._task_free = np.hstack((self._task_free, task_free))
        self._rhythms = np.hstack((self._rhythms, rhythms * np.exp(_MODULATION_SD * np.tile(modulation, (2, 1)))))

    def samples(self, count: int, change: Array, clench: float = 0.0) -> Array:
        """Returns the next (n_channels, count) samples of simulated EEG, in µV.

        `change` is the (n_sites,) change in log amplitude that the μ and β rhythms at each source site approach during
        these samples, and `clench` is the force of the jaw, from 0 to about 1.
        """
        while self._task_free.shape[1] < count:
            self._extend()
        target = np.concatenate((change, change))[:, None]
        levels = target + (self._log_amplitudes - target) * np.exp(
            np.arange(1, count + 1) / (-_RESPONSE_S * self._rate)
        )
        block = self._task_free[:, :count] + self._rhythm_mix @ (self._rhythms[:, :count] * np.exp(levels))
        self._log_amplitudes = levels[:, -1:]
        self._task_free = self._task_free[:, count:]
        self._rhythms = self._rhythms[:, count:]
        if self._jaw:
            return block + self._jaw.samples(count, clench)
        return block


class _Bursts:
    """The envelope of an artifact such as blinks: smooth bumps at the random times of a Poisson process."""

    def __init__(self, rate: float, per_minute: float, seconds: float, random: np.random.Generator) -> None:
        self._bump = np.hanning(round(rate * seconds))
        self._per_sample = per_minute / 60 / rate
        self._random = random
        self._overhang = np.zeros(len(self._bump))

    def next(self, count: int) -> Array:
        """Returns the next `count` samples of the simulated artifact's envelope."""
        envelope = np.concatenate((self._overhang, np.zeros(count)))
        for start in self._random.integers(count, size=self._random.poisson(self._per_sample * count)):
            envelope[start : start + len(self._bump)] += self._bump * self._random.uniform(0.85, 1.25)
        self._overhang = envelope[count:]
        return envelope[:count]


def _channel_random(channel: str, key: int) -> np.random.Generator:
    """Returns a random generator seeded by a channel's name, so that the channel behaves the same in every montage."""
    return np.random.default_rng([key, *channel.encode()])


def _place(channel: str) -> Sequence[float]:
    """Returns a channel's (x, y) on a flat map of the scalp.

    A channel with an unknown name gets a fixed random place.
    """
    return (
        _EYE_SITES.get(channel) or scalp_position(channel) or _channel_random(channel, 0).uniform(-0.6, 0.6, 2).tolist()
    )


def _conduction(places: Array, sources: Array, spread: float) -> Array:
    """Returns the gain from each source to each electrode, as (n_places, n_sources).

    At a distance d the gain is (1 + d² / spread²)^(−3/2), which falls off slowly enough to reach the whole cap.
    """
    return (1 + np.sum((places[:, None] - sources) ** 2, axis=2) / spread**2) ** -1.5
