import os
import re
import shutil
import subprocess
from collections import Counter
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from making import altered
from scipy.spatial.distance import pdist, squareform
from shell import SIM, cybci, metrics

from cybci.core.analysis.drift import embedded
from cybci.core.analysis.history import History
from cybci.core.analysis.learning import Signature
from cybci.core.analysis.metrics_row import MetricsRow
from cybci.files.decoders import load_decoder
from cybci.views.report.summary import summary
from cybci.workflows.report_signals import report_signals
from cybci.workflows.runs import list_runs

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
    assert cybci("demo", "pilot", "--days", 2).out == "pilot/report.html\n"
    cybci("note", "<script>alert(1)</script>", "--dir", "pilot")
    assert "--force" in cybci("report", "pilot", status=1).err
    page = cybci("report", "pilot", "--force").paths[0].read_text()
    assert in_browser("pilot") == '[11,0,"summary",true]'
    assert "Simulated" in page
    times = [round(row["race_time_s"] or 240) for row in metrics("pilot") if row["kind"] == "race"]
    assert "The best time so far is {} min {} s".format(*divmod(min(times), 60)) in page
    assert "too early to say" in page
    # Scored by a later decoder, the first calibration would look poor, and all that follows like progress.
    assert set(re.findall(r"<td>calibration</td><td></td><td>true</td><td>(.*?)</td>", page)) == {""}
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_a_history_that_no_decoder_drove_is_read_by_the_folders_own(person, real_decoder):
    altered(person("S001")[2], "pilot")
    shutil.copy(real_decoder(), "pilot/decoder.json")
    (row,) = metrics("pilot", "--decoder", real_decoder())
    assert f"was doing {row['accuracy']:.0%} of the time" in cybci("report", "pilot").paths[0].read_text()


def test_a_report_of_one_real_run_says_what_it_lacks(person):
    altered(person("S001")[0], "pilot", name="<b>$\\frac$")
    page = cybci("report", "pilot").paths[0].read_text()
    assert in_browser("pilot") == '[4,0,"summary",false]'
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


def history_of(times, accuracy=0.9):
    history = History(90)
    for day, seconds in enumerate(times, 1):
        row = MetricsRow(
            **{"run": "race", "date": f"2026-03-{day:02}", "time": "10:00", "kind": "race", "simulated": False},
            **{"decoder": None, "in_training": False, "accuracy": accuracy, "trials": 16, "class_frames": [99, 99]},
            end="finished" if seconds else "time-limit",
            game="braindriver",
            figures={"race_time_s": seconds, "finished": seconds is not None, "left_time_s": 9},
        )
        history.add(row, Signature((), {}, {}), None, 0)
    return history


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([230, 215, 205, 190, 181], ["5 March 2026, took 3 min 1 s", "3 min 1 s, in that race", "getting better"]),
        ([180, 200, 215, 228, None], ["was not finished", "3 min 0 s, on 1 March 2026", "getting worse"]),
        ([210, 190, 215, 185, 200], ["no clear change"]),
        ([230, 200, 170], ["too early"]),
    ],
)
def test_the_opening_claims_progress_only_where_the_sessions_show_it(times, expected):
    races = summary(history_of(times), None)[0]
    assert [words for words in expected if words not in races] == []


def test_the_opening_does_not_praise_luck():
    assert "could be luck" in summary(history_of([200], accuracy=0.68), None)[1]


def test_real_days_drift_apart_and_show_their_rhythms(shared):
    days = [shared / f"data/days/2022-{name}.bdf" for name in ("04-08-run1", "04-08-run2", "08-16-run1")]
    cybci("import", *days, "--dir", "pilot")
    decoder = cybci("train", "pilot/2022-04-08", "-o", "pilot/decoder.json").paths[0]
    signals = report_signals(list_runs([Path("pilot")]).entries, load_decoder(decoder))
    groups = np.array([stretch.group for stretch in signals.stretches])
    assert Counter(groups) == {"calibration": 40, "session": 20}
    distances = squareform(pdist(embedded(signals.stretches))) + np.diag(np.full(len(groups), np.inf))
    assert np.mean(groups[distances.argmin(axis=1)] == groups) > 0.95
    for changes in signals.scalp_changes[date(2022, 4, 8)]:  # A hand lowers β over the other side's motor cortex.
        assert changes.change[changes.channels.index({"left": "C4", "right": "C3"}[changes.task]), 1] < -0.1
