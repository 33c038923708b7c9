import os
import tempfile
from functools import cache
from pathlib import Path

# Before NumPy, pylsl or pygame load: one BLAS thread, no screen, and LSL confined to this machine.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["SDL_VIDEODRIVER"] = "dummy"
os.environ["SDL_AUDIODRIVER"] = "dummy"
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))
assert Path(os.environ["LSLAPICFG"]).is_file(), "without this file liblsl multicasts to the whole site"
for variable in [name for name in os.environ if name.startswith("CYBCI_")]:
    del os.environ[variable]
os.environ["CYBCI_DEBUG"] = "1"
os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = str(Path(tempfile.gettempdir(), "cybci-hypothesis"))

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402
from shell import EVENTS, SIM, cybci  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and reference values, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the real recordings in {folder}")
    return folder


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def person(shared, tmp_path_factory):
    """Gives a real person's three hands-and-feet runs, imported. Tests must not change them."""
    folder = tmp_path_factory.mktemp("people")

    @cache
    def runs(name):
        files = [shared / f"data/eegmmidb/{name}R{number:02}.edf" for number in (6, 10, 14)]
        return cybci("import", *files, *EVENTS, "--dir", folder / name).paths

    return runs


@pytest.fixture(scope="session")
def real_decoder(person, tmp_path_factory):
    """Gives a decoder with no gate, from a real person's first two runs. Parallel workers share them."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder

    def trained(name="S001", preset="whi"):
        if not (path := folder / f"{name}-{preset}.json").exists():
            options = ("--preset", preset, "--gate", "none", "--force", "-o", path)
            cybci("train", *person(name)[:2], *options)
        return path

    return trained


@pytest.fixture(scope="session")
def calibration(tmp_path_factory):
    """Two runs of the simulated pilot."""
    folder = tmp_path_factory.mktemp("pilot")
    return cybci("calibrate", *SIM, "--runs", 2, "--trials", 10, "--seed", 1, "--dir", folder).paths


@pytest.fixture(scope="session")
def decoder(calibration, tmp_path_factory):
    """The simulated pilot's."""
    return cybci("train", *calibration, "-o", tmp_path_factory.mktemp("decoder") / "d.json").paths[0]
