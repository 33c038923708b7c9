"""Lets ``python -m cybci`` stand for the ``cybci`` command."""

from cybci.cli import main

if __name__ == "__main__":
    main()
