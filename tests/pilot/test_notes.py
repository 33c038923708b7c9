"""`note` keeps a pilot's notes in their folder."""

from pathlib import Path

from shell import cybci


def test_notes_are_appended_and_survive_a_torn_line():
    cybci("note", "Müde", "heute")
    with Path("notes.jsonl").open("a") as file:
        file.write('{"format":"cybci-no')
    assert cybci("note", "=1+1", "--difficulty").out == "notes.jsonl\n"
    result = cybci("note", "--format", "json")
    assert [(row["text"], row["difficulty"]) for row in result.json] == [("Müde heute", None), ("=1+1", True)]
    assert "line 2" in result.err
