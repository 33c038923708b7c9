"""Loads the Lab Streaming Layer library, for reading EEG from LSL and for publishing the decoder's output."""

import os
from pathlib import Path
from typing import Any

from cybci.core.errors import CybciError
from cybci.files.installation import liblsl_hint, package_hint


def load_pylsl() -> Any:
    """Imports and returns pylsl, or raises an error that says how to install it.

    It also refuses an `LSLAPICFG` environment variable that names a missing settings file, since liblsl would then
    search the whole network.
    """
    settings = os.environ.get("LSLAPICFG")
    if settings and not Path(settings).is_file():
        raise CybciError(
            f"LSLAPICFG names {settings}, which does not exist; LSL would then search the whole network.",
            "Correct the variable, or unset it.",
        )
    try:
        import pylsl
    except ImportError:
        raise CybciError("pylsl is not installed.", package_hint("pylsl")) from None
    except (RuntimeError, OSError):
        raise CybciError("The LSL library, liblsl, cannot be loaded on this system.", liblsl_hint()) from None
    return pylsl
