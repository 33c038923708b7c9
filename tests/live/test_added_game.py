"""A game that a user writes in one file works like those that come with cybci."""

from shell import (
    CHATTY,
    SIM,
    cybci,
    metrics,
    received,
    records,
    udp_listener,
)

from cybci.core.games import GAMES


def test_a_game_in_one_file_is_raced_built_in_and_over_udp(decoder, monkeypatch):
    from doors import Doors

    monkeypatch.setitem(GAMES, "doors", Doors())
    race = ("race", *SIM, "--decoder", decoder, "--seed", 1, "--actions", "hands=red,feet=white")
    result = cybci(*race, "--game", "doors")
    (row,) = metrics(*result.paths)
    assert (row["doors_opened"], row["end"]) == (6, "finished")
    assert row["accuracy"] > 0.75 and "green, blue, yellow" in result.err
    assert "verified" in cybci("replay", *result.paths, "--verify").err
    with udp_listener() as game:
        url = f"udp://127.0.0.1:{game.getsockname()[1]}"
        (run,) = cybci(*race, "--rules", "doors", "--game", url, *CHATTY, "--seconds", 30).paths
        sent = [f"open {frame['action']}".encode() for frame in records(run, "frame") if frame["action"]]
        assert received(game) == sent != []
