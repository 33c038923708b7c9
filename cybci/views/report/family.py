"""The report's first screen, which is for the pilot's family: the last day, the weeks, and what to do."""

from datetime import timedelta
from html import escape

from cybci.core.analysis.notes import TOP_RATING
from cybci.core.errors import counted
from cybci.core.games.track.levels import Level
from cybci.core.progress.records import GameRecord
from cybci.views.report import summary
from cybci.views.report.actions import Alert, alerts, next_step, when_to_call
from cybci.views.report.days import ending_of
from cybci.views.report.findings import Findings
from cybci.views.report.markup import link, paragraph, paragraphs, section
from cybci.views.report.races import race_anchor
from cybci.views.report.screening import screening_sentence
from cybci.views.report.weeks_chart import TITLE, weeks_chart

_RECENT_SCREENING = timedelta(days=14)
"""The time after a screening of other tasks for which the family's screen tells of it."""
_ENDINGS = {"stopped": "The day was ended early.", "interrupted": "The day was interrupted."}
"""A sentence for each unusual ending of a day that needs no action, by its name in the day's log."""


def family_screen(findings: Findings) -> str:
    """Returns the HTML of the first screen, with anything that needs action at its top."""
    items = "".join(map(_alert_item, alerts(findings)))
    box = f'<ul class="alerts">{items}</ul>' if items else ""
    first_step = "First see to what the box above says." if items and not findings.reasons_to_call else ""
    words = [
        section(f"The last day: {summary.date_text(findings.last_day)}", _last_day(findings)),
        section("What to do", paragraph([first_step, next_step(findings)])),
        section("When to call the team", paragraphs(when_to_call(findings))),
    ]
    weeks = section("How the weeks are going", _weeks(findings))
    return f'<section id="summary">{box}<div class="columns"><div>{"".join(words)}</div>{weeks}</div></section>'


def _alert_item(alert: Alert) -> str:
    """Returns an alert as an item of an HTML list, with a link to any details."""
    details = link("Details", alert.anchor) if alert.anchor else ""
    return f"<li>{escape(alert.text)} {details}</li>"


def _last_day(findings: Findings) -> str:
    """Returns the paragraphs on the last day: how well the pilot was read, their games, and how the day ended."""
    history, last_rows = findings.history, findings.last_rows
    sentences = []
    if not last_rows:
        sentences.append("This report has no recording from that day.")
    if findings.skills:
        day = max(findings.skills)
        sentences += summary.skill_sentences(findings.skills[day], None if day == findings.last_day else day)
    elif last_rows:
        sentences.append("There is no result yet on how well the computer can tell the pilot's tasks apart.")
    games = _game_counts(findings)
    course = next((history.rows[index].course for index in reversed(last_rows) if history.rows[index].course), "")
    if course:
        of_course = history.by_course()[course]
        games += [
            summary.latest_race_sentence(of_course, known_day=findings.last_day),
            summary.game_sentence(of_course),
        ]
    if findings.is_whole_history:
        games += _milestones(findings)
    explained = [index for index in last_rows if index in findings.race_pages]
    if explained:
        games.append(link("See the last game.", race_anchor(explained[-1])))
    return paragraph(sentences) + paragraph(games) + paragraph([_ending(findings), _tiredness(findings)])


def _last_games(findings: Findings) -> list[GameRecord]:
    """Returns the games of the last day."""
    last_day = findings.last_day
    return [record for record in findings.games.values() if record.session == last_day]


def _game_counts(findings: Findings) -> list[str]:
    """Returns the sentences on how many games the pilot finished on the last day, and on the hardest one's level."""
    games = _last_games(findings)
    if not games:
        return []
    finished = sum(record.is_finished for record in games)
    sentences = [f"The pilot played {counted(len(games), 'game')} and finished {finished or 'none'}."]
    if findings.last_log:  # Only `cybci session` goes by levels.
        hardest = max(games, key=lambda record: record.level)
        level = hardest.level
        sentences.append(f"They played at level {level.value} of {len(Level)}: {level.text(hardest.game)}.")
    skill = findings.skills.get(findings.last_day)
    if finished and not (skill and skill.is_shown):
        sentences.append("A game can also be finished by luck.")
    return sentences


def _milestones(findings: Findings) -> list[str]:
    """Returns a sentence that quotes the last day's last first or personal best, or [] if the day had none."""
    if not _last_games(findings):
        return []
    return [f"The day had a milestone: “{line}”" for line in findings.milestones[-1:]]


def _ending(findings: Findings) -> str:
    """Returns a sentence if the last day's log shows an unusual end that needs no action, or else an empty string."""
    if not findings.last_log:
        return ""
    ending = ending_of(findings.last_log)
    if ending is None:
        return "The day had not come to its end when this report was made."
    return _ENDINGS.get(ending.name, "")


def _tiredness(findings: Findings) -> str:
    """Returns a sentence on the pilot's last rating of tiredness on the last day, or an empty string without one."""
    last_day = findings.last_day
    ratings = [note.tiredness for note in findings.notes if note.tiredness and note.time.date() == last_day]
    if not ratings:
        return ""
    return f"The pilot last rated their tiredness as {ratings[-1]}, from 1 (fresh) to {TOP_RATING} (worn out)."


def _weeks(findings: Findings) -> str:
    """Returns the chart of each day's result, with the sentences on its trend and on the races."""
    history, skills = findings.history, findings.skills
    if skills:
        chart = weeks_chart(skills, simulated=findings.is_simulated)
        body = f"<figure><figcaption>{escape(TITLE)}</figcaption>{chart}</figure>"
        body += paragraph(summary.skill_trend_sentences(history, skills))
    else:
        body = paragraph(["A chart will appear here once the computer has tried to tell the pilot's tasks apart."])
    if findings.screening and findings.last_day - findings.screening.session <= _RECENT_SCREENING:
        body += paragraph([screening_sentence(findings.screening)])
    courses = list(history.by_course().values())
    if not courses:
        return body
    sentences = [summary.best_race_sentence(courses[0])]
    has_no_skill = bool(skills) and not any(skill.is_shown for skill in skills.values())
    if not has_no_skill:
        sentences.append(summary.race_trend_sentence(courses[0]))
    if len(courses) > 1 and any(sentences):
        sentences.append("These figures are for the kind of race that was played last.")
    return body + paragraph(sentences)
