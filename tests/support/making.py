"""Makes runs and foreign files for tests."""

import struct
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import edfio
import numpy as np
from shell import records

from cybci import load_run
from cybci.core.recording import ArraySamples, Header, Recording
from cybci.files.run_writer import save_run


def recording(signals, rate=128, channels=None, events=(), **header):
    names = tuple(channels or (f"ch{number}" for number in range(len(signals))))
    header = {"name": "made", "kind": "calibration", "start": datetime(2026, 1, 5, 10, tzinfo=UTC), **header}
    return Recording(
        Header(rate=rate, channels=names, **header), ArraySamples(np.asarray(signals, float)), tuple(events)
    )


def altered(path, folder="altered", *, signals=lambda values: values, events=lambda events: events, **header):
    """Saves and returns a copy of a run, with its samples, events or header changed."""
    run = load_run(path)
    values = signals(run.signals(run.header.channels))
    return save_run(
        Path(folder), Recording(replace(run.header, **header), ArraySamples(values), tuple(events(run.events)))
    )


def shuffling_cues(seed):
    """Returns a function for `altered` that shuffles the tasks among a run's cues, afresh at each call."""
    random = np.random.default_rng(seed)

    def shuffled(events):
        tasks = iter(random.permutation([event.value for event in events if event.name == "cue"]).tolist())
        return [replace(event, value=next(tasks)) if event.name == "cue" else event for event in events]

    return shuffled


def noise(channels, samples, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (channels, samples))


def write_edf(path, signals, rate=128, labels=("C3", "Cz", "C4"), unit="uV", notes=(), **options):
    """Writes an EDF file, or a BDF file if the name ends in .bdf. `notes` are (onset, duration, text)."""
    container, signal = (edfio.Bdf, edfio.BdfSignal) if path.endswith(".bdf") else (edfio.Edf, edfio.EdfSignal)
    channels = [
        signal(np.asarray(row, float), rate, label=label, physical_dimension=unit)
        for row, label in zip(signals, labels, strict=False)
    ]
    options.setdefault("recording", edfio.Recording(startdate=datetime(2026, 1, 5).date()))
    container(channels, annotations=[edfio.EdfAnnotation(*note) for note in notes] or None, **options).write(path)
    return Path(path)


def write_gdf(path, signals, rate, labels, unit_code=4275, events=()):
    """Writes a GDF 2.0 file with float64 samples. `events` are (onset, duration, code)."""
    count, length = len(labels), signals.shape[1]
    head = bytearray(b"GDF 2.00".ljust(256, b"\0"))
    struct.pack_into("<Q", head, 168, 740_000 << 32)
    struct.pack_into("<H", head, 184, count + 1)
    struct.pack_into("<qIIH", head, 236, length, 1, rate, count)
    head += b"".join(label.encode().ljust(16) for label in labels) + bytes(86 * count)
    head += np.full(count, unit_code, "<u2").tobytes() + np.repeat([-1e6, 1e6, -1e6, 1e6], count).tobytes()
    head += bytes(80 * count) + np.repeat([1, 17], count).astype("<u4").tobytes() + bytes(32 * count)
    onsets, durations, codes = np.reshape(events, (-1, 3)).T
    table = b"\3" + len(codes).to_bytes(3, "little") + struct.pack("<f", rate)
    columns = (
        (np.rint(onsets * rate) + 1, "<u4"),
        (codes, "<u2"),
        (0 * codes, "<u2"),
        (np.rint(durations * rate), "<u4"),
    )
    Path(path).write_bytes(
        head
        + signals.T.astype("<f8").tobytes()
        + table
        + b"".join(values.astype(kind).tobytes() for values, kind in columns)
    )
    return Path(path)


def write_xdf(path, signals, stamps, rate, notes=(), labels=("C3", "Cz", "C4")):
    """Writes an XDF file with a stream of EEG that claims this rate, and one of markers. `notes` are (stamp, text)."""

    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    def stream(number, kind, rate, value_format, labels, samples):
        channels = "".join(f"<channel><label>{label}</label><unit>uV</unit></channel>" for label in labels)
        info = (
            f"<info><name>{kind}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{value_format}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        stamped = b"".join(struct.pack("<Bd", 8, stamp) + values for stamp, values in samples)
        return chunk(2, struct.pack("<I", number) + info.encode()) + chunk(
            3, struct.pack("<IBI", number, 4, len(samples)) + stamped
        )

    eeg = [(stamp, sample.astype("<f4").tobytes()) for stamp, sample in zip(stamps, signals.T, strict=True)]
    markers = [(stamp, bytes([1, len(text)]) + text.encode()) for stamp, text in notes]
    Path(path).write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version><datetime>2026-01-05T10:00:00+00:00</datetime></info>")
        + stream(1, "EEG", rate, "float32", labels, eeg)
        + stream(2, "Markers", 0, "string", ["marker"], markers)
    )
    return Path(path)


def game_log_of(race, path="game.txt"):
    """Writes the log that BrainDriver would have written of a built-in race, on a clock of its own."""
    names = {"left": "leftWinker", "right": "rightWinker", "headlight": "headlight", "idle": "none"}
    lines = [(3.0, "start race"), (records(race, "end")[0]["t"], "p1_expectedInput none")]
    lines += [
        (event["t"], f"p1_expectedInput {names[event['value']]}")
        for event in records(race, "event")
        if event["name"] == "section"
    ]
    sent = [frame for frame in records(race, "frame") if frame["action"] and frame["t"] > 3]
    lines += [(frame["t"], f"p1_input {names[frame['action']]}") for frame in sent]
    Path(path).write_text("".join(f"{t + 41.5:12.6f}:{text}\n" for t, text in sorted(lines)))
    return path
