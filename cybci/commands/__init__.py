"""The commands. Each has a module whose function `command` parses options, calls a workflow and prints."""

from typing import NamedTuple


class Entry(NamedTuple):
    module: str
    summary: str
    heading: str


COMMANDS = {
    "init": Entry("init", "Make a pilot's folder.", "The pilot's day"),
    "session": Entry("session", "Choose today's steps, and run them.", "The pilot's day"),
    "use": Entry("use", "Set or show the current decoder.", "The pilot's day"),
    "record": Entry("record", "Record a rest baseline, or check the signal.", "One step at a time"),
    "calibrate": Entry("calibrate", "Record cued runs, with no decoder.", "One step at a time"),
    "online": Entry("online", "Record cued runs with real feedback.", "One step at a time"),
    "race": Entry("race", "Drive a game.", "One step at a time"),
    "note": Entry("note", "Write down how a session went.", "One step at a time"),
    "train": Entry("train", "Make a decoder, and score it on unseen data.", "Making a decoder"),
    "select-features": Entry("select_features", "Map where the classes differ, and pick features.", "Making a decoder"),
    "compare": Entry("compare", "Compare the presets on a pilot's own runs.", "Making a decoder"),
    "tune": Entry("tune", "Fit the control to the race, or to the day.", "Making a decoder"),
    "screen": Entry("screen", "Rank combinations of mental tasks.", "Making a decoder"),
    "recalib-check": Entry("recalib_check", "Say whether to keep the decoder or recalibrate.", "Following the pilot"),
    "report": Entry("report", "Write the pilot's history as one HTML file.", "Following the pilot"),
    "metrics": Entry("metrics", "Print one row of figures for each run.", "Following the pilot"),
    "trend": Entry("trend", "Test a table of runs for a training effect.", "Following the pilot"),
    "replay": Entry("replay", "Decode recorded runs and write their journals.", "Following the pilot"),
    "import": Entry("import_", "Bring in recordings, game logs and classifiers.", "Files"),
    "export": Entry("export", "Write BIDS, EDF+ or ROS-Neuro classifiers.", "Files"),
    "info": Entry("info", "Describe a recording or a decoder.", "Files"),
    "demo": Entry("demo", "Run the whole workflow on a simulated pilot.", "Without a pilot"),
    "game": Entry("game", "Serve the practice game over UDP.", "Without a pilot"),
}
