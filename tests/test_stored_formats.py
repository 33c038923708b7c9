"""What any release stored opens whole. Never change these samples: add a folder for a new version."""

import numpy as np
import pytest
from shell import FIXTURES, cybci, metrics, records

from cybci import decode, load_decoder, load_run

V1 = FIXTURES / "v1"


@pytest.mark.parametrize("run", sorted(V1.glob("*/*.bdf")), ids=lambda path: path.stem)
def test_version_1_runs_replay_exactly(run):
    assert "verified" in cybci("replay", run, "--verify").err
    assert metrics(run)[0]["simulated"] is True


@pytest.mark.filterwarnings("ignore:The blink rule is off")
@pytest.mark.parametrize("preset", ["whi", "mirage", "nitro", "riemann"])
def test_version_1_decoders_give_the_frames_that_they_recorded(preset):
    decoder = load_decoder(V1 / f"{preset}.json")
    (run,) = (path for path in V1.glob("*/*.bdf") if records(path, "run")[0]["decoder"]["id"] == decoder.id)
    frames = decode(load_run(run), decoder)
    np.testing.assert_allclose(frames.p, [frame["p"] for frame in records(run, "frame")], atol=1e-9)
    assert frames.command.tolist() == [frame["command"] for frame in records(run, "frame")]


def test_version_1_features_and_notes():
    assert set(cybci("info", V1 / "features.json", "--format", "json").json[0]["features"]) == set(
        load_decoder(V1 / "whi.json").model.describe().split()
    )
    assert [(row["text"], row["difficulty"]) for row in cybci("note", "--dir", V1, "--format", "json").json] == [
        ("A simulated session.", False)
    ]
