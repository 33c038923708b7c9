"""Whatever is cut off or overwritten, cybci says so, or reads the sound part correctly.

`cybci` here raises on any fault that is not a `CybciError`, and any warning from NumPy is such a fault.
"""

import json
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from making import noise, write_edf, write_gdf
from paths import FIXTURES, shared_path
from shell import cybci

from cybci import load_run

V1 = FIXTURES / "v1"
RUN = next(V1.glob("*/*-online.bdf"))
CHANNELS = ["C3", "Cz", "C4"]
LOG = """0.02:BCI Training
8.3:start race
11.0:p1_expectedInput leftWinker
12.4:p1_input leftWinker
20.5:p1_expectedInput none
23.0:p1_finish 14.7
"""
FOREIGN = ["a.edf", "a.bdf", "a.gdf", "a.csv", "a.txt"]


class Samples(dict):
    """Maps a file's name to its content and the command that reads it. Hypothesis prints only a word for it."""

    def __missing__(self, name):
        assert name == "a.xdf", "only that sample is a real recording, which may be missing"
        return shared_path("data/formats/xdf/minimal.xdf").read_bytes(), ("import", name)

    def _repr_pretty_(self, printer, cycle):
        printer.text("samples")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, values = tmp_path_factory.mktemp("samples"), noise(4, 384).round(2)
    for name in ("a.edf", "a.bdf"):
        write_edf(str(folder / name), values, notes=[(0.5, 1.5, "hands")])
    write_gdf(folder / "a.gdf", values[:3], 128, CHANNELS, events=[(0.5, 1.5, 773)])
    np.savetxt(
        folder / "a.csv",
        np.vstack((np.arange(384) / 128, values[:3])).T,
        "%.5f",
        ",",
        header="time,C3,Cz,C4",
        comments="",
    )
    np.savetxt(
        folder / "a.txt",
        np.vstack((np.arange(384) % 256, values)).T,
        "%.2f",
        ", ",
        header="OpenBCI Raw EEG Data\nSample Rate = 128 Hz",
        comments="%",
    )
    for form in ("yaml", "dat"):
        cybci("export", V1 / "whi.json", "--to", form, "-o", folder / f"a.{form}")
    found = {path.name: (path.read_bytes(), ("import", path.name)) for path in folder.iterdir()}
    found["log.txt"] = LOG.encode(), ("import", "--game-log", "log.txt")
    found["table.csv"] = (
        b"date;race_time_s\n29.04.2016;146,1\n30.04.2016;120,5\n02.05.2016;119\n",
        ("trend", "table.csv"),
    )
    found["cybci.toml"] = b'format = "json"\n[info]\nrate = 128\n', ("info", "run.bdf")
    found["notes.jsonl"] = (V1 / "notes.jsonl").read_bytes(), ("note",)
    found["features.json"] = (V1 / "features.json").read_bytes(), ("info", "features.json")
    for suffix in (".bdf", ".jsonl"):
        found[f"run{suffix}"] = RUN.with_suffix(suffix).read_bytes(), ("metrics", "run.bdf", "--no-cache")
    return Samples(found)


def outcome(samples, name, content):
    """Runs a sample's command on this content in an empty folder, checks its peak memory, and returns its result."""
    for path in Path().iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    for suffix in (".bdf", ".jsonl"):
        shutil.copy(RUN.with_suffix(suffix), f"run{suffix}")
    Path(name).write_bytes(content)
    tracemalloc.start()
    try:
        result = cybci(*samples[name][1], status=None)
        assert tracemalloc.get_traced_memory()[1] < 2**28
    finally:
        tracemalloc.stop()
    assert result.status == 0 or "error: " in result.err
    return result


reusing_the_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
NAMES = [
    *FOREIGN,
    "a.xdf",
    "a.yaml",
    "a.dat",
    "log.txt",
    "table.csv",
    "cybci.toml",
    "notes.jsonl",
    "features.json",
    "run.bdf",
    "run.jsonl",
]


@pytest.mark.parametrize("name", NAMES)
@reusing_the_folder
@given(share=st.floats(0, 1))
def test_a_truncated_file_is_refused_or_read_up_to_the_cut(samples, name, share):
    content = samples[name][0]
    result = outcome(samples, name, content[: int(share * len(content))])
    if name in FOREIGN and result.status == 0:
        run = load_run(result.paths[0])
        values = run.signals(run.header.channels[:3])
        np.testing.assert_allclose(values, noise(4, 384).round(2)[:3, : values.shape[1]], atol=0.01)


@pytest.mark.parametrize("name", NAMES)
@reusing_the_folder
@given(
    changes=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.sampled_from([b"\0", b"\xff", b"9", b"-", b"\n", b'"', b"e", b"\xff" * 8, b"99999999", b"0"]),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_a_corrupted_file_never_crashes_hangs_or_takes_much_memory(samples, name, changes):
    content = bytearray(samples[name][0])
    for share, junk in changes:
        place = int(share**3 * (len(content) - 1))  # Mostly in the header.
        content[place : place + len(junk)] = junk
    assert outcome(samples, name, content).status in (0, 1, 2)


def places(value, path=()):
    """Returns the path of keys to each value in a JSON document. A list is represented by its first item."""
    items = value.items() if isinstance(value, dict) else list(enumerate(value))[:1] if isinstance(value, list) else ()
    return [path, *(place for key, item in items for place in places(item, (*path, key)))]


@pytest.mark.parametrize("preset", ["v1/whi", "v1/mirage", "v1/nitro", "v1/riemann", "v2/riemann"])
@settings(reusing_the_folder, max_examples=60)
@given(data=st.data(), junk=st.sampled_from([None, "x", -1, 0, 1e99, float("nan"), True, [], {}, [[1]]]))
def test_any_value_in_a_decoder_may_be_wrong(preset, data, junk):
    decoder = json.loads((FIXTURES / f"{preset}.json").read_text())
    *parents, key = data.draw(st.sampled_from(places(decoder)[1:]))
    parent = decoder
    for step in parents:
        parent = parent[step]
    parent[key] = junk
    Path("decoder.json").write_text(json.dumps(decoder))
    result = cybci("replay", RUN, "--decoder", "decoder.json", status=None)
    assert (
        "error: " in result.err
        if result.status
        else all(sum(frame["p"]) == pytest.approx(1) for frame in result.frames)
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda decoder: decoder.update(version=99), "upgrade cybci"),
        (lambda decoder: decoder.update(format="other"), "not a cybci-decoder"),
        (lambda decoder: decoder["model"]["centres"].pop(), "model.centres should be 2 × n ×"),
        (lambda decoder: decoder["model"]["variances"][0][0].__setitem__(0, float("inf")), "model.variances"),
        (lambda decoder: decoder["control"].update(rejektion=0.5), "mean rejection"),
        (lambda decoder: decoder["control"].update(thresholds=[0.2, 1]), "threshold for hands"),
    ],
)
def test_a_wrong_decoder_names_the_field(change, cause):
    decoder = json.loads((V1 / "whi.json").read_text())
    change(decoder)
    Path("decoder.json").write_text(json.dumps(decoder))
    assert cause in cybci("info", "decoder.json", status=1).err
