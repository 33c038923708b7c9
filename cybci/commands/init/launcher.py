"""`cybci init --launcher`: makes the icon that starts a pilot's day, and tells the operator about it."""

from importlib.util import find_spec
from pathlib import Path

from cybci.files.installation import package_hint
from cybci.files.launchers import install, this_desktop
from cybci.files.launchers.launcher import LOG_NAME, Launcher
from cybci.views.console import say, warn
from cybci.views.icon import draw_icon


def make_launcher(pilot: Path, *, force: bool) -> None:
    """Makes the icon for this pilot's folder, and prints the path of each file that it consists of."""
    desktop = this_desktop()
    installed = install(Launcher.for_pilot(pilot), desktop, draw_icon(), force=force)
    for path in installed.paths:
        print(path)
    say(f'Each day, open the icon "{installed.label}". {desktop.where_to_look}')
    say(f"The day's messages are kept in {pilot / LOG_NAME}.")
    if find_spec("pygame") is None:
        warn(f"The icon cannot start a day until pygame-ce is installed. {package_hint('pygame-ce')}")
