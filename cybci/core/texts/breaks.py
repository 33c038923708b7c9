"""The English texts that the pilot and the carer see in a pause, and in a break between runs."""

TEXTS = {
    "pause.title": "Pause",
    "pause.operator": "Relax. You may move and talk.",
    "pause.window": "One moment, please.",
    "pause.signal": "Waiting for the amplifier.",
    "break.title": "Break",
    "break.next": "Next: {run}",
    "break.busy": "The computer is working. Keep resting.",
    "break.enter": "Enter: go on",
    "break.keys": "Enter: go on    Space: one more minute    S: skip    Q: end the day",
    "break.effort": "How hard was that? Press 1 (easy) to 5 (very hard)",
    "break.tiredness": "How tired are you? Press 1 (fresh) to 5 (worn out)",
    "break.rated": "Noted: effort {effort}, tiredness {tiredness}",
}
