"""`select-features` proposes features, which the operator may edit before `train` takes them."""

import json
from pathlib import Path

import numpy as np
from shell import cybci, replayed


def read(path):
    return json.loads(Path(path).read_text())


def test_the_proposal_has_4_to_13_features_in_8_to_32_hz_and_a_heat_map(person):
    result = cybci("select-features", *person("S007"), "-o", "features.json")
    features = read("features.json")["features"]
    assert result.out == "features.json\n"
    assert 4 <= len(features) <= 13
    assert all(8 <= int(feature.split(":")[1]) <= 32 for feature in features)
    assert result.err.count("*") == len(features) + 1
    assert "██" in result.err


def test_the_decoder_gets_exactly_the_edited_features(person):
    runs = person("S001")[:2]
    best = cybci("select-features", *runs, "--format", "json").json[0]["feature"]
    cybci("select-features", *runs, "--drop", best, "--add", "fz:20", "-o", "features.json")
    result = cybci("train", *runs, "--features", "features.json")
    chosen = read("decoder.json")["model"]["features"]
    assert set(chosen) == set(read("features.json")["features"])
    assert "Fz:20" in chosen
    assert best not in chosen
    assert "picked by hand" in result.err


def test_keep_holds_on_to_features_that_still_work_and_lets_the_others_go(person):
    runs = person("S001")
    cybci("select-features", *runs, "--gate", "none", "-o", "plain.json")
    plain = read("plain.json")
    ranked = [
        f"{plain['channels'][row]}:{plain['freqs_hz'][column]}"
        for row, column in zip(
            *np.unravel_index(np.argsort(plain["discriminant_power"], axis=None)[::-1], (16, 23)), strict=True
        )
    ]
    working, dead = next(feature for feature in ranked if feature not in plain["features"]), ranked[-1]
    Path("old.txt").write_text(f"{working}\n{dead}\n")
    result = cybci("select-features", *runs, "--gate", "none", "--keep", "old.txt", "--format", "json")
    origins = {row["feature"]: row["origin"] for row in result.json}
    assert origins[working] == "kept"
    assert dead not in origins
    assert dead in result.err


def test_a_run_that_only_chose_the_features_is_flagged_too(person):
    cybci("select-features", *person("S001"), "-o", "features.json")
    cybci("train", *person("S001")[:2], "--features", "features.json")
    assert replayed(person("S001")[2], "decoder.json")["in_training"]
