"""This is a whole game in one file. With five actions, the pilot opens the door whose colour shows."""

from cybci.plugins import PAUSE_CAUSES, Client, Event, FieldView, Game


class DoorsClient(Client):
    view = FieldView("racing")

    def packets(self, frame):
        return [f"open {frame.action}".encode()] if frame.action else []


class Corridor:
    pauses_for = PAUSE_CAUSES

    def __init__(self):
        self.doors = ["red", "white"] * 3
        self.opened = []

    @property
    def view(self):
        return FieldView("racing", section=self.doors[0]) if self.doors else FieldView("over")

    def send(self, frame):
        if self.doors and frame.action == self.doors[0]:
            self.opened.append(self.doors.pop(0))

    def poll(self, t):
        events = [Event(t, "door", colour) for colour in self.opened]
        self.opened = []
        return [*events, Event(t, "game_finish", "finished")] if events and not self.doors else events

    def neutral(self):
        pass


class Doors(Game):
    name = "doors"
    port = 7000
    actions = ("red", "green", "blue", "yellow", "white")

    def client(self, player):
        return DoorsClient()

    def built_in(self, seed, inputs):
        return Corridor()

    def figures(self, played):
        return {"doors_opened": sum(event.name == "door" for event in played.events)}
