"""This is a whole amplifier in one file. It makes up a rhythm under C3 for red, and under C4 for white."""

import numpy as np

from cybci.plugins import Block, Source, own_inputs


class Sines(Source):
    description = "sines"
    rate = 128
    simulated = True
    paced = False
    is_amplifier = False

    def __init__(self, request):
        self.inputs = own_inputs("sines", ["C3", "Cz", "C4"])
        self.task = None

    def start(self, seed):
        self.random = np.random.default_rng(seed)
        self.count = 0

    def show(self, scene):
        self.task = scene.cue or (scene.game and scene.game.section)

    def read(self, timeout_s):
        t = (self.count + np.arange(8)) / self.rate
        self.count += 8
        amplitudes = [[20 * (self.task == "red")], [0], [20 * (self.task == "white")]]
        return Block(self.random.normal(0, 10, (3, 8)) + amplitudes * np.sin(2 * np.pi * 11 * t))
