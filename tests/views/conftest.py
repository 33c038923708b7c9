"""The tests of this folder can use these fixtures."""

from shortcuts import blank_pictures, report_without_maps  # noqa: F401
