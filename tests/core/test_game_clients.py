"""The game clients keep to the rules of stand-in servers.

They run on the sample clock and with no sockets, so that minutes of a game take a moment.
"""

from itertools import count

import numpy as np
import pytest
import stand_in
from hypothesis import given
from hypothesis import strategies as st
from shell import SIM, cybci, events, metrics, records, replayed

from cybci.core.games import GAMES
from cybci.core.games.game import Played, Player, Practice
from cybci.core.games.peaks.pong import PongFollower
from cybci.core.games.peaks.runner import RunnerFollower
from cybci.core.recording import Frame

NEUTRAL, RIGHT, LEFT = (bytes([0, 0, x, 128]) for x in (128, 255, 0))


def frame(t, x=0.0, action=None):
    return Frame(t, None, (), False, False, (), None, action, axes=(x, 0.0))


class Cable:
    """A game link from a client to a stand-in's server. It loses the packets that `loses` picks."""

    pauses_for = ()

    def __init__(self, rules, server, may_spectate=True):
        self.client = GAMES[rules].client(Player(1, "Zoë", may_spectate))
        self.server = server
        self.loses = lambda packet: False
        self.now = 0.0
        self._ends = [self.client, *filter(None, [self.client.spectator])]

    @property
    def view(self):
        return self.client.view

    def _carry(self, end, packets):
        for packet in packets:
            if not self.loses(packet):
                self.server.hear(self.now, packet, end)

    def poll(self, t):
        while self.now + stand_in.TICK_S <= t:
            self.now += stand_in.TICK_S
            for end in self._ends:
                self._carry(end, end.due(self.now))
            self.server.tick(self.now)
            while self.server.outbox:
                packet, end, _ = self.server.outbox.pop(0)
                if not self.loses(packet):
                    self._carry(end, end.heard(self.now, packet))
        return self.client.poll(t, ())

    def send(self, frame):
        self._carry(self.client, self.client.packets(frame))

    def neutral(self):
        self._carry(self.client, self.client.neutral())

    def steer(self, x, seconds, until=None):
        """Returns the seconds until the game has the levels `until`. An `x` of None sends no frames."""
        began = self.now
        for step in range(1, round(16 * seconds) + 1):
            self.poll(began + step / 16)
            self.neutral() if x is None else self.send(frame(self.now, x))
            if until and self.server.levels == until:
                return step / 16
        assert not until, "the game never had them"
        return None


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


def raced(monkeypatch, rules, game, *options, may_spectate=True):
    cable = Cable(rules, stand_in.Peaks(b"token-01", game), may_spectate)
    monkeypatch.setattr(GAMES[rules], "built_in", lambda *_: cable, raising=False)
    return cybci("race", "--game", rules, "--seed", 1, *options).paths[0]


SKILLED = ("--source", "sim:skill=0.9", "--fast", "--rate", 128)


def test_a_skilled_pilot_returns_more_balls_than_no_control(monkeypatch, decoder):
    game = stand_in.Pong()
    run = raced(monkeypatch, "peaks-pong", game, *SKILLED, "--decoder", decoder, "--dead-zone", 0.5, "--seconds", 100)
    (row,) = metrics(stdin=run.with_suffix(".jsonl").read_bytes())
    assert [row["points_won"], row["points_lost"]] == game.points
    assert (row["balls"], row["balls"] * row["balls_returned"]) == (game.returned + game.points[1], game.returned)
    assert row["balls_returned"] > max(row["no_control_balls_returned"], row["silent_balls_returned"])
    assert row["accuracy"] > row["chance"]
    assert {("up", "hands"), ("down", "feet")} <= {(event["value"], event["task"]) for event in events(run, "section")}
    assert "verified" in cybci("replay", run, "--verify").err
    assert replayed(run, decoder, "--dead-zone", 0.1)["balls_returned"] is None


@pytest.mark.evaluation
@pytest.mark.timeout(900)
def test_over_ten_games_a_skilled_pilot_returns_more_balls_than_one_with_no_skill(monkeypatch):
    runs = cybci("calibrate", *SKILLED, "--runs", 2, "--trials", 10, "--seed", 1).paths
    (decoder,) = cybci("train", *runs, "--preset", "riemann", "-o", "d.json").paths
    shares = []
    for skill in (0.9, 0):
        games = [stand_in.Pong(seed, side=seed % 2) for seed in range(10)]
        for seed, game in enumerate(games):
            pilot = ("--source", f"sim:skill={skill}", "--fast", "--rate", 128, "--seed", seed)
            raced(monkeypatch, "peaks-pong", game, *pilot, "--decoder", decoder, "--seconds", 120, "--dir", seed)
        returned, missed = sum(game.returned for game in games), sum(game.points[1 - game.side] for game in games)
        print(f"With a skill of {skill}, {returned} of {returned + missed} balls were returned.")
        shares.append(returned / (returned + missed))
    assert shares[0] > shares[1] + 0.3
    assert "The peaks-pong game" in cybci("report", "0", "-o", "r.html").paths[0].read_text()


def scripted(rules, game, action_at, seconds):
    """Returns the figures of a game in which `action_at(t)` gives each frame's action."""
    cable = Cable(rules, stand_in.Peaks(b"token-01", game))
    seen, actions = [], []
    for t in np.arange(1, 16 * seconds) / 16:
        seen += cable.poll(t)
        cable.send(frame(t, action=(action := action_at(t, cable.view.section))))
        actions += [(t, action)] if action else []
    return GAMES[rules].figures(Played(seen, actions, (), seconds, True))


def test_silence_scores_what_metrics_says_that_it_would():
    runner = scripted("peaks", stand_in.Runner(), lambda *_: None, 25)
    assert runner["score"] == runner["silent_score"] == runner["no_control_score"] == 18
    pong = scripted("peaks-pong", game := stand_in.Pong(), lambda *_: None, 200)
    assert pong["balls_returned"] == pong["silent_balls_returned"] == pong["no_control_balls_returned"]
    assert (pong["points_lost"], pong["balls"]) == (5, 5 + game.returned)


@pytest.mark.parametrize("side", [0, 1])
def test_the_way_that_pong_asks_for_meets_every_ball(side):
    cable = Cable("peaks-pong", stand_in.Peaks(b"token-01", game := stand_in.Pong(side=side)))
    seen = []
    for t in np.arange(1, 16 * 200) / 16:
        seen += cable.poll(t)
        cable.send(frame(t)._replace(axes=(0, {"up": 1, "down": -1}.get(cable.view.section, 0))))
    assert [event.value for event in seen if event.name == "ball"] == ["returned"] * game.returned
    assert game.returned > 10


def test_the_runners_figures_follow_from_a_timed_script():
    delays = 2.5 + 0.125 * np.random.default_rng(1).integers(0, 3, 35)
    times = set(5 * np.arange(1, 36) + delays)
    row = scripted("peaks", stand_in.Runner(), lambda t, asked: asked if t in times else None, 185)
    assert (row["score"], row["obstacles"]) == (270, 35)
    assert 18 < row["no_control_score"] < 40
    assert row["time_to_command_s"] == pytest.approx(delays.mean(), abs=0.1)
    assert row["command_spread_s"] == pytest.approx(delays.std(ddof=1), abs=0.01)


def test_the_runners_state_gives_labels_and_changes_no_command(monkeypatch, calibration, decoder):
    race = ("--source", f"file:{calibration[0]}", "--fast", "--decoder", decoder, "--seconds", 40)
    watched = raced(monkeypatch, "peaks", game := stand_in.Runner(), *race)
    blind = raced(monkeypatch, "peaks", stand_in.Runner(), *race, may_spectate=False)
    sent = [
        [(line["t"], line["action"]) for line in records(run, "frame") if line["action"]] for run in (watched, blind)
    ]
    assert sent[0] == sent[1] != []
    assert metrics(watched)[0]["score"] == game.score and "score" not in metrics(blind)[0]
    assert {line["label"] for line in records(watched, "frame")} == {None, "hands", "feet"}


@given(st.lists(st.binary(min_size=74, max_size=74) | st.binary(max_size=200)))
def test_no_state_can_break_a_follower(states):
    for follower in (RunnerFollower(), PongFollower("Zoë")):
        for state in states:
            assert isinstance(follower.follow(0, state), list)


def test_the_spread_of_a_cued_run_is_that_of_its_hits(decoder):
    (run,) = cybci("online", *SIM, "--decoder", decoder, "--trials", 3, "--seed", 1).paths
    trials = zip(events(run, "feedback"), events(run, "result"), strict=True)
    delays = [end["t"] - start["t"] for start, end in trials if end["value"] == "hit"]
    assert metrics(run)[0]["command_spread_s"] == pytest.approx(np.std(delays, ddof=1), abs=1e-3)
