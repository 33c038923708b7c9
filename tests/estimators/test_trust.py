"""No file makes cybci import or run anything unasked. Each module here leaves a mark when it is imported."""

import base64
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from paths import SUPPORT
from shell import CYBCI, SIM, cybci, metrics, records

import cybci as api

MARK = "import os, pathlib\npathlib.Path(os.environ['MARK']).touch()\n"


def apart(*words, status=0, **variables):
    """Runs cybci in a process of its own, so that the test's process never imports the module."""
    words = [*CYBCI, *map(str, words)]
    done = subprocess.run(words, env=os.environ | variables, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture(scope="module")
def other_lab(calibration, once):
    """Gives a folder with a module, a decoder that needs it, and a run of that decoder."""

    def work(folder):
        Path("theirs.py").write_text(MARK + (SUPPORT / "lab_models.py").read_text())
        mark = str(folder / "mark")
        apart("train", calibration[0], "--channels", "C3,Cz,C4", "--model", "theirs:own", MARK=mark)
        apart("online", *SIM, "--seed", 1, "--trials", 3, "--decoder", "decoder.json", "--trust", "theirs", MARK=mark)
        assert Path(mark).exists()

    return once("other-lab", work)


@pytest.fixture
def run(other_lab, monkeypatch):
    """Copies the other lab's folder here and gives its run. The module can be imported, and must not be."""
    shutil.copytree(other_lab, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("mark"))
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setenv("MARK", str(Path("mark").resolve()))
    yield next(Path().glob("*/*.bdf"))
    assert "theirs" not in sys.modules
    assert not Path("mark").exists()


def test_a_decoder_and_its_run_import_nothing(run, calibration):
    for words in (
        ("race", *SIM, "--decoder", "decoder.json"),
        ("online", *SIM, "--decoder", "decoder.json", "--trust", "their"),
        ("replay", calibration[0], "--decoder", "decoder.json"),
        ("replay", run, "--verify"),
        ("metrics", calibration[0], "--decoder", "decoder.json"),
        ("tune", *calibration, "--decoder", "decoder.json", "-o", "tuned.json"),
    ):
        assert "--trust theirs" in cybci(*words, status=1).err
    with pytest.raises(api.CybciError, match="theirs"):
        api.decode(api.load_run(run))


def test_without_trust_all_that_the_journal_holds_is_still_read(run):
    frames = [frame for frame in records(run, "frame") if frame["label"] and not frame["artifact"]]
    right = [("hands", "feet")[frame["p"][1] > 0.5] == frame["label"] for frame in frames]
    for row in (*metrics(run), *metrics(stdin=run.with_suffix(".jsonl").read_bytes())):
        assert row["accuracy"] == pytest.approx(sum(right) / len(right), abs=1e-4)
    assert "theirs" in cybci("info", "decoder.json").out
    assert cybci("recalib-check", "--format", "json").json["criteria"]["accuracy"]["met"] is not None
    assert "theirs:own" in cybci("report").paths[0].read_text()


@pytest.mark.parametrize("section", ["", "[train]\n", "[race]\n"])
def test_a_folders_settings_import_nothing(run, calibration, section):
    shutil.copytree(calibration[0].parent, "2026-01-01")
    settings = {"": 'model = "theirs:own"\ntrust = "theirs"', "[train]\n": 'model = "theirs:own"'}
    Path("cybci.toml").write_text(section + settings.get(section, 'trust = ["theirs"]'))
    messages = cybci("train", "2026-01-01", "--channels", "C3,C4", "-o", "new.json").err
    messages += cybci("race", *SIM, "--decoder", "decoder.json", status=1).err
    assert "cybci.toml" in messages
    assert api.load_decoder("new.json").preset == "whi"


def test_a_preset_in_the_settings_is_never_a_module(run, calibration):
    Path("cybci.toml").write_text('preset = "theirs:own"')
    assert "no preset" in cybci("train", *calibration, "-o", "new.json", status=2).err


def with_schema(change):
    """Writes a copy of the other lab's decoder that claims to need no module, with its skops schema changed."""
    document = json.loads(Path("decoder.json").read_text())
    packed = io.BytesIO()
    old = zipfile.ZipFile(io.BytesIO(base64.b64decode(document["model"]["skops"])))
    with old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == "schema.json" else old.read(name))
    document["model"] |= {"modules": [], "skops": base64.b64encode(packed.getvalue()).decode()}
    Path("changed.json").write_text(json.dumps(document))
    return "changed.json"


@pytest.mark.parametrize(
    ("module", "name"),
    [("theirs", "LogPower"), ("sklearn.datasets._base", "load_files"), ("sklearn.base", "defaultdict")],
)
def test_what_a_decoder_says_of_its_own_needs_is_not_believed(run, module, name):
    changed = with_schema(lambda text: text.replace('"theirs"', f'"{module}"').replace('"LogPower"', f'"{name}"'))
    assert f"--trust {module}" in cybci("replay", run, "--decoder", changed, status=1).err


def test_an_installed_package_races_its_decoder_on_its_amplifier_in_its_game(calibration):
    package = Path("lab/newlab")
    package.mkdir(parents=True)
    for source, name in (
        ("lab_models.py", "models.py"),
        ("lab_amplifier.py", "amplifier.py"),
        ("doors.py", "doors.py"),
    ):
        shutil.copy(SUPPORT / source, package / name)
    (package / "__init__.py").touch()
    Path("lab/pyproject.toml").write_text(
        """
        build-system = {requires = ["hatchling"], build-backend = "hatchling.build"}
        [project]
        name = "newlab"
        version = "1.0"
        entry-points."cybci.decoders".power = "newlab.models:own"
        entry-points."cybci.amplifiers".sines = "newlab.amplifier:Sines"
        entry-points."cybci.games".doors = "newlab.doors:Doors"
        """
    )
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", "site", "./lab"], check=True)
    site = {"PYTHONPATH": str(Path("site").resolve())}

    cued = apart("calibrate", "--source", "sines", "--classes", "red,white", "--trials", 6, "--seed", 1, **site)
    mapping = ("--actions", "red=red,white=white")
    assert "--trust" not in apart("train", cued.stdout.strip(), "--preset", "power", "--gate", "none", **site).stderr
    race = ("race", "--source", "sines", "--decoder", "decoder.json", "--game", "doors", *mapping, "--seconds", 100)
    raced = apart(*race, **site).stdout.strip()
    assert "verified" in apart("replay", raced, "--verify", **site).stderr
    (row,) = json.loads(apart("metrics", raced, "--format", "json", **site).stdout)
    assert (row["game"], row["doors_opened"], row["simulated"]) == ("doors", 6, True)
