"""One thin file for each command: options in, calls, output. Each file defines a function named `command`."""

from typing import NamedTuple


class Entry(NamedTuple):
    module: str
    summary: str


COMMANDS = {
    "record": Entry("record", "Record a rest baseline, or check the signal."),
    "calibrate": Entry("calibrate", "Record cued runs, with no decoder."),
    "select-features": Entry("select_features", "Rank channel × frequency features and propose a set."),
    "train": Entry("train", "Fit a decoder and report its held-out performance."),
    "online": Entry("online", "Record cued runs with real feedback."),
    "race": Entry("race", "Drive a game."),
    "replay": Entry("replay", "Decode recorded runs and write their journals."),
    "metrics": Entry("metrics", "Print one row of figures for each run."),
    "recalib-check": Entry("recalib_check", "Say whether to keep the decoder or recalibrate."),
    "note": Entry("note", "Log a remark or the pilot's self-report."),
    "trend": Entry("trend", "Test a table of runs for a training effect."),
    "report": Entry("report", "Write the pilot's history as one HTML file."),
    "screen": Entry("screen", "Find the mental tasks that suit a pilot."),
    "compare": Entry("compare", "Compare the presets on a pilot's own runs."),
    "tune": Entry("tune", "Fit the control settings to a pilot."),
    "import": Entry("import_", "Bring in recordings, game logs and classifiers."),
    "export": Entry("export", "Write BIDS, EDF+ or ROS-Neuro classifiers."),
    "info": Entry("info", "Describe a recording or a decoder."),
    "game": Entry("game", "Serve the practice game over UDP."),
    "demo": Entry("demo", "Run the whole workflow on a simulated pilot."),
}
