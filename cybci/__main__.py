"""Lets ``python -m cybci`` stand for the ``cybci`` command."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python puts the current folder first, where a stranger's numpy.py would be taken for the library.
    if not sys.flags.safe_path and Path(sys.path[0]) == Path.cwd():
        del sys.path[0]

    from cybci.cli import main

    main()
