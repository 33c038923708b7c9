import os
import tempfile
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

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and reference values, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the real recordings in {folder}")
    return folder


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
