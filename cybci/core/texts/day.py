"""The English texts with which `cybci session` opens and closes the pilot's day."""

from cybci.core.texts import outlook

TEXTS = outlook.TEXTS | {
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
}
