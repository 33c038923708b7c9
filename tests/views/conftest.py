"""The tests of this folder can use these fixtures."""

from shortcuts import blank_pictures  # noqa: F401
