"""`init --launcher` makes an icon that starts the day. The Windows shortcut is tested in project/portable.py."""

import json
import os
import plistlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from shell import cybci, wait_until

from cybci.files.launchers.macos import MacDesktop

AWKWARD = 'Zoë 疲れ\'s "a" %f 100% $HOME $(touch ran) `touch ran` \\n {x};\nExec=touch ran'
SHORT_DAY = 'plan = "plan.toml"\nseconds = 1\nrate = 128\nbreak = 0\nfast = true\nreport = false\n'


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Gives a scratch home folder with a desktop. Its name has letters that each format must quote."""
    folder = tmp_path / "home ü '\"%u $x `y` \\"
    (folder / "Desktop").mkdir(parents=True)
    monkeypatch.setenv("HOME", str(folder))
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_DESKTOP_DIR"):
        monkeypatch.delenv(name, raising=False)
    return folder


@pytest.fixture
def on_macos(monkeypatch):
    monkeypatch.setattr("cybci.commands.init.launcher.this_desktop", MacDesktop)


@pytest.fixture
def python_stand_in(tmp_path, monkeypatch):
    """Makes launchers use a Python, at an awkward path, that prints its arguments in place of running `-m cybci`."""
    printing = "import json, os, sys; print(json.dumps([sys.argv[1:], os.environ['LSLAPICFG']])); sys.exit(3)"
    path = tmp_path / "python 5% a=b 'c'"
    path.write_text(
        f'#!/bin/sh\n[ "$2" = -m ] && exec "{sys.executable}" -I -c "{printing}" "$@"\nexec "{sys.executable}" "$@"\n'
    )
    path.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(path))


def tool(name):
    if not shutil.which(name):
        pytest.skip(f"needs {name}")
    return name


def make_icons(folder, *options):
    """Runs `init --launcher` for a simulated pilot, and returns the paths of the icons."""
    paths = cybci("init", folder, "--source", "sim", "--launcher", *options).paths
    return [path for path in paths if path.suffix in (".desktop", ".app")]


def open_icon(icon, log):
    """Opens an icon as its desktop would, with none of the terminal's variables, and returns the day's log."""
    command = [icon / "Contents/MacOS/start"] if icon.suffix == ".app" else [tool("gio"), "launch", icon]
    variables = {name: os.environ[name] for name in ("HOME", "PATH", "SDL_VIDEODRIVER", "SDL_AUDIODRIVER")}

    def logged():
        return log.read_text() if log.exists() else ""

    earlier_days = logged().count("ended with")
    subprocess.run(command, env=variables, check=False)
    wait_until(lambda: logged().count("ended with") > earlier_days)
    return logged()


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_the_icon_runs_a_day_and_no_file_in_the_pilots_folder_runs_as_code(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.environ.get("PYTHONPATH", "") + os.pathsep + ".")
    pilot = Path(AWKWARD)
    icon, _ = make_icons(pilot)
    (pilot / "plan.toml").write_text('[[step]]\ncommand = "record"\n')
    with (pilot / "cybci.toml").open("a") as settings:
        settings.write(SHORT_DAY)
    for folder in (pilot, Path()):
        for module in ("cybci", "numpy", "subprocess", "pygame", "sitecustomize"):
            (folder / f"{module}.py").write_text("open('ran', 'w')")
    log = open_icon(icon, pilot / "launcher.log")
    (run,) = pilot.glob("*/*-rest.bdf")
    assert run.name in log and log.endswith("exit status 0\n")
    assert not list(Path().rglob("ran"))


@pytest.mark.usefixtures("python_stand_in")
@pytest.mark.parametrize("system", ["linux", "macos"])
def test_each_icon_passes_on_the_folders_name_and_lsls_settings_and_adds_to_the_log(system, request):
    if system == "macos":
        request.getfixturevalue("on_macos")
    pilot = Path(AWKWARD).resolve()
    icons = make_icons(pilot)
    for icon in icons:
        log = open_icon(icon, pilot / "launcher.log")
    expected = [["-P", "-m", "cybci", "session", str(pilot), "--display", "window"], os.environ["LSLAPICFG"]]
    assert [json.loads(line) for line in log.splitlines() if line.startswith("[")] == [expected, expected]
    assert log.count("exit status 3") == 2


@pytest.mark.usefixtures("python_stand_in", "on_macos")
@pytest.mark.parametrize("fault", ["moved", "linked log"])
def test_a_day_starts_and_is_logged_elsewhere_if_the_pilots_folder_cannot_take_the_log(home, fault):
    icon, _ = make_icons("anna")
    if fault == "moved":
        Path("anna").rename("moved")
    else:
        Path("anna/launcher.log").symlink_to("../elsewhere")
    (script,) = home.rglob("start.py")
    assert "session" in open_icon(icon, script.with_name("launcher.log"))
    assert not Path("elsewhere").exists() and Path("anna").exists() == (fault != "moved")


def test_the_desktop_entries_are_valid_and_every_file_is_printed(home):
    printed = cybci("init", AWKWARD, "--source", "sim", "--launcher").out
    assert all(f"{path}\n" in printed for path in contents(home))
    entries = sorted(home.rglob("*.desktop"))
    assert [entry.parent for entry in entries] == [home / ".local/share/applications", home / "Desktop"]
    assert all(os.access(entry, os.X_OK) for entry in entries)
    checked = subprocess.run([tool("desktop-file-validate"), *entries], capture_output=True, text=True, check=False)
    assert (checked.returncode, checked.stdout) == (0, "")


@pytest.mark.parametrize(("setting", "count"), [("$HOME/Bureau", 2), ("$HOME/", 1), ("$HOME/gone", 1)])
def test_the_icon_goes_on_the_desktop_that_the_user_has_if_any(home, setting, count):
    for folder in ("Bureau", ".config"):
        (home / folder).mkdir()
    (home / ".config/user-dirs.dirs").write_text(f'XDG_DESKTOP_DIR="{setting}"\n')
    assert [icon.parent.name for icon in make_icons("anna")] == ["applications", "Bureau"][:count]


@pytest.mark.usefixtures("on_macos")
def test_the_bundle_names_its_program_and_its_picture():
    bundle, _ = make_icons("Zoë & <co>")
    properties = plistlib.loads((bundle / "Contents/Info.plist").read_bytes())
    assert properties["CFBundleName"] == bundle.stem == "cybci Zoë & co"
    assert os.access(bundle / "Contents/MacOS" / properties["CFBundleExecutable"], os.X_OK)
    with Image.open(bundle / "Contents/Resources" / properties["CFBundleIconFile"]) as picture:
        assert picture.format == "ICNS"


def test_a_pilots_folder_is_left_as_it_is_and_a_second_call_changes_nothing(home):
    cybci("init", "anna", "--source", "sim", "--game", "cursor")
    Path("anna/texts.toml").write_text("# Ours\n")
    before = contents("anna")
    first = cybci("init", "anna", "--launcher")
    made = contents(home)
    again = cybci("init", "anna", "--launcher", "--force", "--game", "brainrunners")
    assert again.paths == first.paths and contents(home) == made and contents("anna") == before
    assert "--game" in again.err and "warning" not in first.err


def test_pilots_whose_folders_share_a_name_each_keep_an_icon_of_their_own():
    folders = ["anna", "home/anna", "old/home/anna"]
    icons = [make_icons(folder, "--force") for folder in folders]
    labels = {line for pair in icons for line in pair[0].read_text().splitlines() if line.startswith("Name=")}
    assert len(labels) == 3 and {"Name=cybci anna", "Name=cybci anna (home)"} < labels
    for icon in icons[0]:
        icon.unlink()
    assert [make_icons(folder) for folder in reversed(folders)] == icons[::-1]


def test_another_programs_file_is_replaced_only_with_force(home):
    other = home / "Desktop/cybci-anna.desktop"
    other.write_text("mine")
    assert "--force" in cybci("init", "anna", "--source", "sim", "--launcher", status=1).err
    assert contents(home) == {other: b"mine"}
    assert other in cybci("init", "anna", "--launcher", "--force").paths
    assert other.read_text().startswith("[Desktop Entry]")


def test_a_missing_pygame_is_warned_of(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygame", None)
    assert "until pygame-ce is installed" in cybci("init", "anna", "--source", "sim", "--launcher").err
