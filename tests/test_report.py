import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from making import altered
from shell import SIM, cybci

PROBE = """<!doctype html><iframe src="report.html" onload="
  const page = this.contentDocument;
  document.title = JSON.stringify([
    [...page.images].filter(image => image.naturalWidth > 0).length, page.scripts.length,
    page.querySelector('section').id, page.body.innerText.includes('<script>alert(1)</script>'),
  ])"></iframe>"""


def in_browser(folder):
    """(Images shown, scripts, the first section, whether the hostile note shows as text)."""
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium")
    (probe := Path(folder, "probe.html").resolve()).write_text(PROBE)
    offline = [
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    flags = [
        "--headless",
        "--disable-gpu",
        "--allow-file-access-from-files",
        f"--user-data-dir={Path('profile').resolve()}",
    ]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    page = subprocess.run(
        [browser, *offline, *flags, "--dump-dom", probe.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout
    return re.search(r"<title>(.*)</title>", page)[1]


def test_a_simulated_history_ends_with_a_report_that_a_browser_shows():
    assert cybci("demo", "pilot", "--days", 3).out == "pilot/report.html\n"
    cybci("note", "<script>alert(1)</script>", "--dir", "pilot")
    assert "--force" in cybci("report", "pilot", status=1).err
    page = cybci("report", "pilot", "--force").paths[0].read_text()
    assert in_browser("pilot") == '[6,0,"advice",true]'
    assert "Simulated" in page
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_a_report_of_one_real_run_says_what_it_lacks(person):
    altered(person("S001")[0], "pilot", name="<b>$\\frac$")
    page = cybci("report", "pilot").paths[0].read_text()
    assert in_browser("pilot") == '[2,0,"advice",false]'
    assert "No race yet" in page
    assert "&lt;b&gt;" in page
    assert "Simulated" not in page


def test_rehearsals_and_damaged_runs_are_left_out_and_named(person):
    altered(person("S001")[0], "pilot")
    altered(person("S001")[1], "pilot").write_bytes(b"junk")
    cybci("record", *SIM, "--seconds", 2, "--dir", "pilot")
    page = cybci("report", "pilot", status=1).paths[0].read_text()
    assert "S001R10.bdf is damaged" in page
    assert "Left out 1 simulated rest run" in page
