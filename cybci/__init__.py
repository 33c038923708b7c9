"""A motor-imagery BCI toolchain, from first calibration to the Cybathlon race."""

__version__ = "0.1.0"
