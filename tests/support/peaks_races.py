"""Runs `cybci race` against a stand-in for Cortical Peaks, with no sockets and as fast as the computer can."""

from cable import Cable
from peaks_stand_in import Peaks
from shell import cybci

from cybci.core.games import GAMES

SKILLED = ("--source", "sim:skill=0.9", "--fast", "--rate", 128)


def raced(monkeypatch, rules, game, *options, may_spectate=True):
    """Returns the result of the command, which takes the stand-in's `game` for a built-in one."""

    def built_in(seed, inputs):
        return Cable(rules, Peaks(b"token-01", game), may_spectate, inputs)

    monkeypatch.setattr(GAMES[rules], "built_in", built_in, raising=False)
    return cybci("race", "--game", rules, "--seed", 1, *options)
