"""Links a game's client to a stand-in's server with no sockets, on the sample clock, so that minutes take a moment."""

from cybci.core.games import GAMES
from cybci.core.games.game import Player
from cybci.core.recording import Frame

TICK_S = 1 / 30


def frame(t, x=0.0, action=None):
    return Frame(t, None, (), False, False, (), None, action, axes=(x, 0.0))


class Cable:
    """A game link from a client to a stand-in's server. It loses the packets that `loses` picks."""

    pauses_for = ()

    def __init__(self, rules, server, may_spectate=True, inputs=frozenset()):
        game = GAMES[rules] if isinstance(rules, str) else rules
        self.client = game.client(Player(1, "Zoë", may_spectate, frozenset(inputs)))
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
        while self.now + TICK_S <= t:
            self.now += TICK_S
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
