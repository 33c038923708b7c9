"""A launcher's icons on macOS, which are application bundles."""

import platform
import plistlib
from pathlib import Path
from typing import TYPE_CHECKING

from cybci.files.atomic import write_text
from cybci.files.launchers.launcher import Desktop, Launcher, write_picture, write_program

if TYPE_CHECKING:
    from PIL.Image import Image


class MacDesktop(Desktop):
    """An application in the user's Applications folder, and a copy on the desktop."""

    where_to_look = "It is on the desktop, and in the Applications folder of your home folder."

    def icon_paths(self, label: str) -> list[Path]:
        return [Path.home() / folder / f"{label}.app" for folder in ("Applications", "Desktop")]

    def identifying_file(self, icon: Path) -> Path:
        return icon / "Contents/Info.plist"

    def write_icons(self, launcher: Launcher, label: str, picture: "Image") -> list[Path]:
        bundles = self.icon_paths(label)
        for bundle in bundles:
            write_text(self.identifying_file(bundle), _property_list(launcher, label), force=True)
            write_program(bundle / "Contents/MacOS/start", launcher.shell_script())
            write_picture(bundle / "Contents/Resources/icon.icns", picture)
        return bundles


def _property_list(launcher: Launcher, label: str) -> str:
    """Returns the content of a bundle's Info.plist."""
    properties = {
        "CFBundlePackageType": "APPL",
        "CFBundleIdentifier": f"local.{launcher.identifier}",
        "CFBundleName": label,
        "CFBundleExecutable": "start",
        "CFBundleIconFile": "icon.icns",
        # The script has no window, so it gets no place in the Dock. The pilot's window is another process.
        "LSUIElement": True,
        # macOS cannot tell a script's processor, and might run Python for one that its libraries were not built for.
        "LSArchitecturePriority": [platform.machine()],
        "NSBluetoothAlwaysUsageDescription": "cybci reads the EEG amplifier.",
        "NSLocalNetworkUsageDescription": "cybci reads the EEG amplifier, and sends commands to the game.",
    }
    return plistlib.dumps(properties).decode()
