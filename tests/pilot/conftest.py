"""The tests of this folder can use these fixtures."""

from shortcuts import blank_pictures, pilot_without_races  # noqa: F401
