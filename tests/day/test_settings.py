"""`session` checks its folder, its settings and its TOML files before the pilot starts."""

import re
import tracemalloc
from pathlib import Path

import pytest
from shell import cybci, on_day


@pytest.mark.parametrize("dry_run", [(), ("--dry-run",)])
@pytest.mark.parametrize(
    ("words", "settings", "cause"),
    [
        (("--game", "keys"), "", "--keys"),
        (("--game", "udp://127.0.0.1:port"), "", "port"),
        ((), "[race]\nbots = 99", "bots"),
        ((), '[train]\ngate = "musle"', "musle"),
        ((), '[online]\nthreshold = "hands=2"', "threshold"),
    ],
)
def test_every_steps_options_are_checked_before_the_pilot_starts(words, settings, cause, dry_run):
    Path("cybci.toml").write_text(settings)
    result = cybci("session", *on_day(1), *words, *dry_run, status=2)
    assert cause in result.err and not list(Path().glob("*/*.bdf"))


def test_a_setting_that_the_day_overrides_is_named():
    Path("cybci.toml").write_text('[race]\ngame = "brainrunners"\nlimit = 240')
    messages = cybci("session", *on_day(1), "--dry-run").err
    assert re.search("--game.* brainrunners", messages) and "--limit" not in messages


def test_a_wrong_folder_is_named(decoder):
    assert "new pilot's folder" in cybci("use", decoder, "--dir", "piolt").err
    assert "warning" not in cybci("use", decoder, "--dir", "piolt").err
    for words in ((), ("pliot",)):
        messages = cybci("session", *words, status=2).err
        assert f"{Path(*words).resolve()} is not a pilot" in messages and "cybci init" in messages


@pytest.mark.parametrize("part", ["a", '"a"', "'=,'"])
@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize(("name", "words"), [("cybci.toml", ()), ("texts.toml", ()), ("p.toml", ("--plan", "p.toml"))])
def test_a_key_of_thousands_of_parts_is_refused_at_once(name, words, line, part):
    Path(name).write_text('# "\n' + line.format(".".join([part] * 20_000)))
    tracemalloc.start()
    messages = cybci("session", *on_day(1), *words, "--dry-run", status=2).err
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert re.search(f"{name} line 2 .*20000 parts", messages) and peak < 100e6


def test_dots_in_texts_and_comments_are_no_key():
    Path("texts.toml").write_text(f'# {"." * 99}\nday.over = "{"." * 99}"\nday.title = """\n{"." * 99}"""')
    assert cybci("session", *on_day(1), "--dry-run").out
