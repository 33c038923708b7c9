"""A motor-imagery BCI toolchain for Cybathlon teams."""

from typing import TYPE_CHECKING, Any

from cybci.core.version import __version__ as __version__

__all__ = [
    "CybciError",
    "Epochs",
    "Frames",
    "Notice",
    "Run",
    "decode",
    "epochs",
    "load_decoder",
    "load_run",
    "metrics",
    "save_decoder",
    "train",
]

if TYPE_CHECKING:
    from cybci.api import Frames, Run, decode, epochs, load_decoder, load_run, metrics, save_decoder, train
    from cybci.core.errors import CybciError, Notice
    from cybci.core.training.epochs import Epochs


def __getattr__(name: str) -> Any:
    """Returns a name of the Python API, imported on first use so that the command line starts without NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'cybci' has no attribute {name!r}")
    from cybci import api

    return getattr(api, name)
