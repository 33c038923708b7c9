"""The report says what a stored screening found, and what was done about it."""

from dataclasses import replace

from paths import FIXTURES

from cybci.core.analysis.screening_result import Finding, PairScore
from cybci.files.screening import read_screening
from cybci.views.report.screening import screening_section, screening_sentence

RESULT = read_screening(FIXTURES / "screening-v1/2026-03-05/screening.json")


def test_the_stored_sample_shows_its_ten_pairs_and_the_way_back():
    page = screening_section(RESULT)
    assert (page.count("<td>yes<"), page.count("<td>no<")) == (1, 9)
    assert "60 simulated trials" in page and "hands,feet" in page
    assert "subtraction and word" in screening_sentence(RESULT) and "became" in screening_sentence(RESULT)


def test_a_pilot_keeps_their_own_pair_if_it_beats_chance_even_if_another_is_better():
    pairs = (RESULT.pairs[0], PairScore(("feet", "hands"), 0.8, 0.77))
    result = replace(RESULT, pairs=pairs, tasks_after=RESULT.tasks_before)
    assert result.finding == Finding.OWN_PAIR and "kept feet and hands" in screening_sentence(result)


def test_the_names_of_tasks_stay_text():
    result = replace(RESULT, pairs=(PairScore(("<b>", "word"), 0.9, 0.7),))
    assert result.finding == Finding.NOT_USED and "<b>" not in screening_section(result)
