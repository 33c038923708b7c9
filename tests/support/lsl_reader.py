"""Prints the channel labels of the LSL stream that is named, and then each sample, as JSON lines."""

import json
import sys

import pylsl

inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1], timeout=30)[0], recover=False)
labels = inlet.info(5).get_channel_labels()
inlet.open_stream(5)
print(json.dumps(labels), flush=True)
try:
    while True:
        print(json.dumps(inlet.pull_sample()[0]), flush=True)
except pylsl.util.LostError:
    pass
