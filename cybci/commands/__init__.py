"""The commands. Each has a module whose function `command` parses options, calls a workflow and prints."""

from typing import NamedTuple


class Entry(NamedTuple):
    module: str
    summary: str


COMMANDS = {
    "record": Entry("record", "Record a rest baseline, or check the signal."),
    "calibrate": Entry("calibrate", "Record cued runs, with no decoder."),
    "select-features": Entry("select_features", "Map where the classes differ, and pick features."),
    "train": Entry("train", "Make a decoder, and score it on unseen data."),
    "online": Entry("online", "Record cued runs with real feedback."),
    "race": Entry("race", "Drive a game."),
    "replay": Entry("replay", "Decode recorded runs and write their journals."),
    "metrics": Entry("metrics", "Print one row of figures for each run."),
    "recalib-check": Entry("recalib_check", "Say whether to keep the decoder or recalibrate."),
    "note": Entry("note", "Write down how a session went."),
    "trend": Entry("trend", "Test a table of runs for a training effect."),
    "report": Entry("report", "Write the pilot's history as one HTML file."),
    "screen": Entry("screen", "Rank combinations of mental tasks."),
    "compare": Entry("compare", "Compare the presets on a pilot's own runs."),
    "tune": Entry("tune", "Search for faster control settings."),
    "import": Entry("import_", "Bring in recordings, game logs and classifiers."),
    "export": Entry("export", "Write BIDS, EDF+ or ROS-Neuro classifiers."),
    "info": Entry("info", "Describe a recording or a decoder."),
    "game": Entry("game", "Serve the practice game over UDP."),
    "demo": Entry("demo", "Run the whole workflow on a simulated pilot."),
}
