"""The English texts that tell the pilot what the next day will bring, and the family when to call the team."""

TEXTS = {
    "outlook.screening": "Next time we try other tasks too.",
    "outlook.more-screening": "Next time we go on trying other tasks.",
    "outlook.ranking": "Next time the computer works out which tasks it reads best.",
    "outlook.new-tasks": "Next time you practise {first} and {second}. They were the easiest to tell apart.",
    "outlook.own-tasks": "You keep your tasks. The computer could tell them apart when we tried others.",
    "team.no-pair": "Please call your team: the computer found no tasks that it can clearly tell apart.",
    "team.pair-not-used": "Please call your team: other tasks may suit better, and the team must set them up.",
    "team.still-no-skill": "Please call your team: we tried other tasks, and the computer still needs their help.",
    "team.skill-lost": "Please call your team: the computer could read the tasks, but has not for some days.",
    "team.no-skill": "Please call your team: the computer has not read the tasks for many days.",
    "team.cap": "Please call your team: the cap was not ready on two days in a row.",
    "team.fault": "Please call your team: a fault ended two days in a row.",
    "team.leads": "Please call your team: the leads seem to be mixed up again.",
}
