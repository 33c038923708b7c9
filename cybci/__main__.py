"""Lets ``python -m cybci`` stand for the ``cybci`` command."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python searches the current folder first, so a numpy.py in a stranger's data would be run as the library.
    if not sys.flags.safe_path and Path(sys.path[0]) == Path.cwd():
        del sys.path[0]

    from cybci.cli import main

    main()
