"""A change of tasks in cybci.toml keeps all else in that file, or else leaves the file alone."""

from pathlib import Path

import pytest

from cybci.core.errors import CybciError
from cybci.files.task_setting import set_tasks, tasks_in_settings

PILOT = Path("pilot")
SETTINGS = PILOT / "cybci.toml"
NEW = ("feet", "word")


def change(text):
    PILOT.mkdir()
    if text is not None:
        SETTINGS.write_bytes(text.encode())
    set_tasks(PILOT, NEW, dropped={"hands"}, comment="Chosen.")


@pytest.mark.parametrize(
    "text",
    [
        None,
        'notch = 60  # ours\nclasses = "hands,feet"',
        'classes = ["hands", "feet"]\r\nnotch = 60\r\n',
        '[session]\nclasses = "hands,feet"\n[train]\nclasses = "left,right"\n',
        'source = "sim:lost=hands"\nkeys = "feet=a"\n',
    ],
)
def test_the_tasks_change_and_every_old_line_can_still_be_read(text):
    change(text)
    assert tasks_in_settings(PILOT) == NEW
    assert all(line in SETTINGS.read_text() for line in (text or "").splitlines())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('classes = [\n"hands",\n"feet"]\n', "line of their own"),
        ('"classes" = "hands,feet"\n', "line of their own"),
        ('keys = "feet=a,hands=b"\n', "keys in"),
        ("[train]\nthreshold = {hands = 0.8}\n", "threshold in"),
    ],
)
def test_a_file_that_cannot_be_changed_safely_stays_as_it_is(text, cause):
    with pytest.raises(CybciError, match=cause):
        change(text)
    assert SETTINGS.read_text() == text


def test_settings_that_other_pilots_may_share_are_neither_changed_nor_hidden():
    Path("cybci.toml").write_text("notch = 60\n")
    with pytest.raises(CybciError, match="other pilots"):
        change(None)
    assert not SETTINGS.exists()
