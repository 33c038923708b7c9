"""Confines every test to this machine and a scratch folder, and provides the runs and decoders that tests share."""

import gc
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

# Before NumPy, pylsl or pygame load: one BLAS thread, no screen, and LSL confined to this machine.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["SDL_VIDEODRIVER"] = "dummy"
os.environ["SDL_AUDIODRIVER"] = "dummy"
os.environ["LSLAPICFG"] = str(Path(__file__).parent / "support/lsl_loopback.cfg")
assert Path(os.environ["LSLAPICFG"]).is_file(), "without this file liblsl multicasts to the whole site"
for variable in [name for name in os.environ if name.startswith("CYBCI_") or name.endswith("DISPLAY")]:
    del os.environ[variable]
os.environ["CYBCI_DEBUG"] = "1"
os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = str(Path(tempfile.gettempdir(), "cybci-hypothesis"))
# Matplotlib would otherwise list the system's fonts again for each scratch cache.
os.environ["MPLCONFIGDIR"] = str(Path(tempfile.gettempdir(), "cybci-matplotlib"))

import pytest  # noqa: E402
from filelock import FileLock  # noqa: E402
from hypothesis import settings  # noqa: E402
from paths import shared_path  # noqa: E402
from shell import EVENTS, MONTAGE, SIM, cybci, metrics, on_day  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

# The cybci program tunes its process in these two ways, and commands that run inside a test need them as much:
# Python searches for circular garbage less often, and glibc keeps freed memory once it has freed a block this large.
gc.set_threshold(100_000)
bytes(16 * 2**20)

LONG_FILES = ("test_demo.py", "test_docs.py")
"""The files that hold a single test which takes much longer than any other."""


def pytest_collection_modifyitems(items):
    """Starts the longest tests first, so that no worker is left to finish one of them alone."""
    items.sort(key=lambda item: item.path.name not in LONG_FILES)


def pytest_collection_finish():
    """Spares the garbage collector the libraries that the tests have imported."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def scratch_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def person(once):
    """Gives a function that returns a real person's three hands-and-feet runs, imported. Tests must not change them."""

    def runs(name):
        files = [shared_path(f"data/eegmmidb/{name}R{number:02}.edf") for number in (6, 10, 14)]
        folder = once(name, lambda folder: cybci("import", *files, *EVENTS, "--dir", folder))
        return sorted(folder.glob("*/*.bdf"))

    return runs


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Gives a function that returns a folder which `fill(folder)` has filled once for all parallel workers.

    Tests must not change the folder.
    """
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def filled(name, fill):
        with FileLock(root / f"{name}.lock"):
            if not (done := root / f"{name}.done").exists():
                (root / name).mkdir(exist_ok=True)
                with chdir(root / name):
                    fill(root / name)
                done.touch()
        return root / name

    return filled


@pytest.fixture(scope="session")
def trained_once(once):
    """Gives a function that runs `train` once for all workers, and returns the decoder's file.

    `training_messages` reads what `train` said.
    """

    def trained(name, *arguments):
        def fill(folder):
            (folder / "decoder.log").write_text(cybci("train", *arguments).err, encoding="utf-8")

        return once(name, fill) / "decoder.json"

    return trained


@pytest.fixture(scope="session")
def real_decoder(person, trained_once):
    """Gives a function that returns a decoder with no gate, trained on a real person's runs except number `test`."""

    def trained(name="S001", preset="whi", test=2):
        runs = person(name)
        del runs[test]
        return trained_once(f"{name}-{preset}-{test}", *runs, "--preset", preset, "--gate", "none")

    return trained


@pytest.fixture(scope="session")
def calibration(once):
    """Gives two calibration runs of the simulated pilot."""
    folder = once("pilot", lambda _: cybci("calibrate", *SIM, "--runs", 2, "--trials", 10, "--seed", 1))
    return sorted(folder.glob("*/*.bdf"))


@pytest.fixture(scope="session")
def decoder(calibration, once):
    """Gives a decoder that was trained on both of the simulated pilot's calibration runs."""
    return once("decoder", lambda _: cybci("train", *calibration, "-o", "d.json")) / "d.json"


@pytest.fixture(scope="session")
def races(decoder, once):
    """Gives the metrics of six whole races of the simulated pilot with `decoder`."""
    folder = once("races", lambda _: [cybci("race", *SIM, "--decoder", decoder, "--seed", seed) for seed in range(6)])
    return metrics(stdin=b"".join(map(Path.read_bytes, sorted(folder.glob("*/*.jsonl")))))


@pytest.fixture(scope="session")
def first_day(once):
    """Gives the folder of a simulated pilot after `init` and one `session`, whose messages are in said.txt."""

    def fill(folder):
        cybci("init", "pilot", "--source", "sim", "--montage", MONTAGE)
        Path("said.txt").write_text(cybci("session", "pilot", *on_day(1), "--minutes", 27, "--no-report").err)

    return once("first-day", fill) / "pilot"


@pytest.fixture
def pilot(first_day):
    """Gives a copy of the `first_day` folder, which the test may change."""
    return Path(shutil.copytree(first_day, "pilot"))
