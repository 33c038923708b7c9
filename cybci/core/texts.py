"""Every display text that the pilot or the carer sees, under a key by which a team can reword or translate it."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

TEXTS = {
    # What is taught before a task's first run.
    "teach.title": "How to do a task",
    "teach.feel": "Feel the movement from inside. Do not picture it.",
    "teach.attempt": "If the limb is paralysed, really try to move it.",
    "teach.face": "Keep your face, jaw and shoulders loose.",
    "teach.same": "Do it the same way each time, for as long as its sign shows.",
    "teach.rest": "Between tasks, and at REST, let go. Do not count or plan. Keep your eyes open.",
    "lesson.hands": "Feel both fists close and open, about once a second.",
    "lesson.feet": "Feel both feet press down and let go, about once a second.",
    "lesson.left": "Feel your left fist close and open, about once a second.",
    "lesson.right": "Feel your right fist close and open, about once a second.",
    "lesson.subtraction": "Start at a large number, and keep taking away 7.",
    "lesson.word": "Pick a letter, and think of words that begin with it.",
    "lesson.song": "Hear a tune that you know well. Do not hum.",
    "lesson.navigation": "Go through your home in your mind, room by room.",
    # Instructions.
    "run.rest": "Rest",
    "run.calibration": "Calibration",
    "run.online": "Cued run",
    "run.race": "Race",
    "run.drill": "Drill",
    "run.screening": "Trying other tasks",
    "run.warm-up": "Warm-up",
    "run.rehearsal": "Rehearsal",
    "run.numbered": "{run} {number}",
    "run.one-of": "{run} {number} of {total}",
    "rest.look": "Look at the cross, and relax.",
    "rest.still": "Keep still, with your eyes open.",
    "rest.caption": "Relax, with your eyes open",
    "cued.tasks": "At each cue, do its task: {tasks}.",
    "cued.to-the-end": "Keep on until the bar reaches its end.",
    "cued.by-itself": "Keep on while the bar moves by itself.",
    "cued.at-first": "At first the bar moves by itself. Then it is your brain's answer.",
    "cued.true": "The bar is your brain's answer, right or wrong.",
    "cued.rest": "At REST, do nothing.",
    "cued.blink": "Keep still, and blink between trials.",
    "track.by-itself": "The racer runs by itself.",
    "track.tasks": "Do each task while its word shows, and then relax.",
    "watch.relax": "Watch the race, and relax.",
    "watch.no-task": "Do no task, whatever the signs say.",
    "watch.caption": "Just watch",
    "race.hint": "{section}: {task}",
    "race.pair": "{first}, then {second}",
    "race.relax": "relax",
    "race.modes": "Relax to step to the next mode.",
    # During a run.
    "simulated": "SIMULATED",
    "trial.number": "Trial {number} of {total}",
    "trial.hit": "HIT",
    "trial.miss": "MISS",
    "trial.timeout": "TIMEOUT",
    "bar.by-itself": "The bar moves by itself",
    "bar.true": "The bar is your brain's answer",
    "pause.title": "Pause",
    "pause.operator": "Relax. You may move and talk.",
    "pause.window": "One moment, please.",
    "pause.signal": "Waiting for the amplifier.",
    "race.ready": "READY",
    "race.next": "next",
    "race.finish": "FINISH",
    "race.time-is-up": "TIME IS UP",
    "race.blocked": "BLOCKED: keep still",
    "race.seconds": "{seconds} s",
    "race.metres": "{metres} m",
    "race.ghost": "your best",
    "game.waiting": "Waiting for the game",
    "game.waiting-for-pilot": "Waiting for the pilot",
    "cursor.score": "{reached} of {total} reached",
    "cursor.target": "Target {number} of {total}: {score}",
    # After a run.
    "done.title": "Done",
    "done.hits": "{hits} hits in {trials} trials. Luck alone gives {luck}.",
    "done.right": "Today: {share}% right in {trials} trials. Guessing gives {luck}%.",
    "done.right-in-calibration": "Calibration: {share}% right in {trials} trials. Guessing gives {luck}%.",
    "done.more-than-luck": "That is more than luck. Well done.",
    "done.may-be-luck": "That may still be luck.",
    "done.not-read": "The computer could not read your tasks this time.",
    "done.targets": "{reached} of {total} targets reached.",
    "done.time": "Your time: {seconds} s",
    "done.drill-time": "This drill took {seconds} s.",
    "done.unfinished": "Time ran out before the finish.",
    "done.over-limit": "The time is over the competition's limit of {seconds} s.",
    "done.no-control": "With no control: {seconds} s",
    "done.place": "Place {place} of {racers}",
    "done.best": "Your best: {seconds} s",
    "done.new-best": "A new personal best!",
    "done.went-well": "{section} went well: {seconds} s each.",
    "done.practise": "Worth practising: {section}. Each took {seconds} s too long.",
    "done.slowest": "{section} was slowest. Each took {seconds} s too long.",
    "done.blocked": "Each {section} lost {seconds} s, mostly while commands were blocked.",
    "done.settings": "Each {section} lost {seconds} s because of the settings, not because of you.",
    "done.remedy": "To mend them: {command}",
    "done.cannot-send": "The settings give you no way to send {sections}. Your team can change that.",
    # Breaks.
    "break.title": "Break",
    "break.next": "Next: {run}",
    "break.busy": "The computer is working. Keep resting.",
    "break.enter": "Enter: go on",
    "break.keys": "Enter: go on    Space: one more minute    S: skip    Q: end the day",
    "break.effort": "How hard was that? Press 1 (easy) to 5 (very hard)",
    "break.tiredness": "How tired are you? Press 1 (fresh) to 5 (worn out)",
    "break.rated": "Noted: effort {effort}, tiredness {tiredness}",
    # The day.
    "day.title": "Today",
    "day.step": "{run} × {count}",
    "day.minutes": "At most {minutes} minutes",
    "day.over": "That is all for today",
    "day.trained": "You trained for {minutes} min.",
    "day.better": "That is better than on your last days.",
    "day.as-usual": "That is much like your last days.",
    "day.harder": "Today was harder than your last days. That happens.",
    "day.fastest": "Today's fastest race took {seconds} s.",
    "day.new-decoder": "The computer has learnt to read you anew.",
    "day.no-control": "The computer cannot read your tasks yet. That is common at first.",
    "day.fault": "The computer had a fault. It was not you. Your team can read about it in the report.",
    "day.cap-not-ready": "The cap was not ready, so nothing more was tried. It was not you.",
    "day.decoder-behind": "Your tasks were clear in the calibration. It is the computer that must catch up.",
    "day.no-time": "There was no time left for a race.",
    "day.cap": "The leads may be mixed up. Ask your team to look at the cap.",
    "day.next-calibration": "Next time it learns from more trials.",
    "day.next-tasks": "Next we try other tasks. Your team has the results.",
    "day.next-cued": "Next time begins with cued trials.",
    # The signal check.
    "check.title": "Checking the cap",
    "check.good": "All electrodes are good. Keep still.",
    "check.keys": "Enter: go on as it is",
    "check.traces": "The last {seconds} s; {microvolts} µV between traces",
    "check.spectrum": "Spectrum, in µV²/Hz against Hz",
    "check.left": "L",
    "check.right": "R",
    "mend.flat": "{electrodes}: no signal. Plug its lead in firmly.",
    "mend.clipped": "{electrodes}: off the scale. Press it onto the scalp, and add gel.",
    "mend.hum": "{electrodes}: mains hum. Part the hair under it, and add gel.",
    "mend.noisy": "{electrodes}: noisy. Add gel, and stop its cable from swinging.",
    "mend.weak": "{electrodes}: too weak. Wipe off any gel between it and the reference.",
    "mend.off-scale": "{electrodes}: the test signal has the wrong size. Check the amplifier.",
    "mend.bridged": "{electrodes}: joined by gel. Wipe the scalp dry between them.",
    "mend.swapped": "{electrodes}: these two leads are swapped. Exchange their plugs.",
    "mend.mirrored": "Left and right are swapped. Plug each lead in by its label.",
    "mend.all": "Most electrodes are bad. Mend the ground and the reference first: plug them in, and add gel.",
    "mend.amplifier": "No signal comes from the amplifier. Check that it is on, and its cable.",
}
OPEN_GROUPS = ("name", "lesson")
"""The prefixes of display-text keys that may be followed by any task's name, as in `lesson.hands`.

The prefix `name` may also be followed by a kind of track section or a direction.
"""
PLACEHOLDER = re.compile(r"\{(\w+)\}")


class Text(str):
    """An English display text that remembers its key and placeholder values, so that it can be translated."""

    key: str
    values: Mapping[str, Any]

    def __new__(cls, key: str, /, **values: Any) -> Self:
        """Returns the text for `key` with its placeholders filled. A value may be a `Text`, or a tuple of them."""
        text = super().__new__(cls, ENGLISH.filled(key, values))
        text.key = key
        text.values = values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.key,), dict(self.values)


def name_of(word: str) -> Text:
    """Returns the name of a task, a track section or a direction, as a display text that a team can translate."""
    return Text(f"name.{word}")


def capitals(text: str) -> Text:
    """Returns a display text in capital letters, such that a team's translation of it is shown in capitals too."""
    return Text("capitals", text=text)


class Words(NamedTuple):
    """A team's translations or rewordings of the English display texts, by key, and the path of a font for them."""

    texts: Mapping[str, str] = {}
    font: str | None = None

    def of(self, text: object) -> str:
        """Returns a display text in the team's translation, if there is one. A tuple's items are joined with commas."""
        if isinstance(text, Text):
            return self.filled(text.key, text.values)
        if isinstance(text, tuple):
            return ", ".join(map(self.of, text))
        return str(text)

    def filled(self, key: str, values: Mapping[str, Any]) -> str:
        """Returns the team's display text for `key`, or the English one, with placeholders filled from `values`."""
        if key == "capitals":
            return self.of(values["text"]).upper()
        group, _, word = key.partition(".")
        if group == "name":
            return self.texts.get(key, word)
        if group in OPEN_GROUPS:
            return self.texts.get(key, TEXTS.get(key, ""))
        return PLACEHOLDER.sub(lambda match: self.of(values[match[1]]), self.texts.get(key, TEXTS[key]))


ENGLISH = Words()
