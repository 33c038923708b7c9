"""ROS-Neuro's classifiers and recordings can be imported, and a `whi` decoder can be exported to it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from paths import FIXTURES, shared_path
from shell import SIM, cybci, metrics

from cybci import save_decoder, train

CLASSIFIER = "s7_bhbf_20240305"
OFFLINE, ONLINE = "s7.20240305.101500.offline.mi_bhbf.gdf", "s7.20240307.143000.online.mi_bhbf.gdf"


def rosneuro(name):
    return shared_path(f"data/rosneuro/{name}")


@pytest.fixture
def folder():
    """Gives the folder that holds both recordings and the classifier in its three forms."""
    names = [OFFLINE, ONLINE, *(CLASSIFIER + suffix for suffix in (".smr.dat", ".yaml", ".mat"))]
    files = [rosneuro(name) for name in names]
    return files[0].parent


def model_of(path):
    decoder = json.loads(Path(path).read_text())
    return decoder["classes"], decoder["channels"], decoder["model"]


@pytest.mark.parametrize("suffix", [".smr.dat", ".yaml", ".mat"])
def test_each_form_gives_the_reference_posteriors(suffix):
    imported = cybci("import", rosneuro(f"{CLASSIFIER}{suffix}"), rosneuro(ONLINE))
    decoder, run = imported.paths
    frames = cybci("replay", run, "--decoder", decoder).frames
    expected = list(csv.DictReader((shared_path("expected/s7-online-posteriors.csv")).read_text().splitlines()))
    assert [(frame["t"], frame["label"] or "") for frame in frames] == [
        (float(row["t"]), row["label"]) for row in expected
    ]
    np.testing.assert_allclose(
        [frame["p"][0] for frame in frames], [float(row["p_hands"]) for row in expected], atol=2e-3
    )
    assert "gtec16" in imported.err


def test_a_recording_keeps_its_local_time_its_kind_and_its_results(folder):
    offline, online = metrics(*cybci("import", folder).paths)
    assert (offline["kind"], offline["date"], offline["time"]) == ("calibration", "2024-03-05", "10:15:00")
    assert (online["kind"], online["hit_rate"]) == ("online", pytest.approx(12 / 14))


@pytest.mark.filterwarnings("ignore::cybci.Notice")
@pytest.mark.parametrize("form", ["yaml", "dat"])
@pytest.mark.parametrize("montage", ["gtec16", "whi"])
def test_export_then_import_changes_nothing(once, form, montage):
    def fill(_):
        runs = cybci("calibrate", *SIM, "--montage", montage, "--trials", 5, "--seed", 1).paths
        save_decoder(train(runs), "decoder.json")

    decoder = once(f"rosneuro-{montage}", fill) / "decoder.json"
    assert ("--montage" in cybci("export", decoder, "--to", form, "-o", f"out.{form}").err) == (montage == "whi")
    (again,) = cybci("import", f"out.{form}", "--montage", montage).paths
    assert model_of(again) == model_of(decoder)


def test_an_exported_dat_differs_from_the_original_only_in_its_subject():
    original = rosneuro(f"{CLASSIFIER}.smr.dat")
    cybci("export", original, "--to", "rosneuro", "-o", "out.dat")
    assert Path("out.dat").read_bytes()[-384:] == original.read_bytes()[-384:]


def test_older_yaml_and_another_order_of_classes_give_the_same_decoder():
    import yaml

    original = rosneuro(f"{CLASSIFIER}.yaml")
    params = yaml.safe_load(original.read_text())["GaussianCfg"]["params"]
    for key in ("centers", "covs"):
        rows = params[key].split(";")
        params[key] = ";".join(rows[5:] + rows[:5]) + ";"
    params["class_lbs"].reverse()
    Path("old.yaml").write_text(
        yaml.safe_dump({"gaussiancfg": {"params": {key.replace("_", ""): value for key, value in params.items()}}})
        + "    nclasses: 2\n"
    )
    first, second = cybci("import", original, "old.yaml").paths
    assert model_of(first) == model_of(second)


def test_a_mat_file_under_settings_gives_the_same_decoder():
    from scipy.io import loadmat, savemat

    original = rosneuro(f"{CLASSIFIER}.mat")
    old = loadmat(original, simplify_cells=True)["analysis"]
    smr = {"gau": old["tools"]["net"]["gau"], **old["tools"]["features"], "taskset": {"classes": [773, 771]}}
    modules = {"smr": {"laplacian": old["settings"]["prep"]["laplacian"], "psd": old["settings"]["features"]["psd"]}}
    savemat("new.mat", {"settings": {"bci": {"smr": smr}, "modules": modules, "acq": {"sf": 512}}})
    first, second = cybci("import", original, "new.mat").paths
    assert model_of(first) == model_of(second)


def test_an_imported_classifier_can_be_checked_for_recalibration():
    decoder, _ = cybci("import", rosneuro(f"{CLASSIFIER}.yaml"), rosneuro(ONLINE)).paths
    assert (
        cybci("recalib-check", ".", "--decoder", decoder, "--format", "json").json["criteria"]["features"]["met"]
        is False
    )


def test_other_models_cannot_be_exported():
    assert "Gaussian" in cybci("export", FIXTURES / "v5/mirage.json", "--to", "yaml", "-o", "out.yaml", status=1).err


def test_a_folder_of_foreign_files_works_as_one_of_runs(folder):
    assert [row["kind"] for row in metrics(folder)] == ["calibration", "online"]
