"""The game clients keep to the rules of stand-in servers.

They run on the sample clock and with no sockets, so that minutes of a game take a moment.
"""

from itertools import count

import numpy as np
import pytest
import stand_in
from cable import Cable
from shell import SIM, cybci, events, metrics

from cybci.core.games import GAMES
from cybci.core.games.game import Practice

NEUTRAL, RIGHT, LEFT = (bytes([0, 0, x, 128]) for x in (128, 255, 0))


def steering(seconds):
    cable = Cable("cybathlon2024", stand_in.Unity(b"token-01"))
    cable.steer(1, seconds)
    assert cable.server.levels == RIGHT
    return cable


@pytest.mark.parametrize("outage_s", [0.5, 4, 29, 40])
@pytest.mark.parametrize(("x", "levels"), [(-1, LEFT), (None, NEUTRAL)])
def test_control_or_a_lost_neutral_is_back_within_a_second_of_an_outage(outage_s, x, levels):
    for phase in np.arange(0, 1, 0.125):
        cable = steering(2 + phase)
        cable.loses = lambda packet: True
        cable.steer(x, outage_s)
        cable.loses = lambda packet: False
        # The first ping after the last frame carries no levels, which shows only after a short outage.
        assert cable.steer(x, 2, until=levels) <= (1.5 if x is None and outage_s < 1 else 0.5 if outage_s > 1 else 0.1)
        cable.steer(x, 1)
        assert cable.client.connected


@pytest.mark.parametrize("down_s", [0, 1, 10])
def test_control_is_back_within_three_seconds_of_a_restart(down_s):
    for phase in np.arange(0, 1, 0.125):
        cable = steering(2 + phase)
        cable.loses = lambda packet: True
        cable.steer(1, down_s)
        cable.server, cable.loses = stand_in.Unity(b"token-02"), lambda packet: False
        assert cable.steer(-1, 3, until=LEFT) <= 2.5 - min(down_s, 2)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_lost_answer_with_the_token_is_mended(restarts):
    cable = steering(2) if restarts else Cable("cybathlon2024", None)
    answers = count()
    cable.server, cable.loses = stand_in.Unity(b"token-02"), lambda packet: len(packet) == 18 and not next(answers)
    assert cable.steer(-1, 6, until=LEFT) <= (5 if restarts else 1)


def test_the_practice_server_keeps_the_rules_of_unity_transport():
    practice = Practice(players=1, bots=0, bot_skill=0, countdown_s=0, axes=1, report_to=None)
    server = GAMES["cursor"].server(practice)
    server.start(1)
    request, address = b"\0\0my-token", ("127.0.0.1", 1)
    server.heard(0, request, address)
    server.heard(0, b"\x04\0" + server.outbox.pop()[0][10:] + RIGHT, address)
    server.heard(29, request, address)
    assert server.outbox.pop()[0] == b"\x02\0my-token"
    for _ in range(260):
        server.step(29.9)
    assert server.axes == (1, 0) and (b"\x04\0my-token\x01\x03", address) in server.outbox
    server.step(30.1)
    assert server.axes is None


def test_the_spread_of_a_cued_run_is_that_of_its_hits(decoder):
    (run,) = cybci("online", *SIM, "--decoder", decoder, "--trials", 3, "--seed", 1).paths
    trials = zip(events(run, "feedback"), events(run, "result"), strict=True)
    delays = [end["t"] - start["t"] for start, end in trials if end["value"] == "hit"]
    assert metrics(run)[0]["command_spread_s"] == pytest.approx(np.std(delays, ddof=1), abs=1e-3)
