"""Writes the manual pages: one for each command from its help, and three from the docs. Run it with `make man`."""

import inspect
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from cybci import __version__
from cybci.cli import build
from cybci.commands import COMMANDS
from cybci.options.headings import option_sections

ROOT = Path(__file__).resolve().parents[1]
FROM_DOCS = {
    ("cybci-formats", 5): ("formats.md", "the files that cybci reads and writes"),
    ("cybci.toml", 5): ("settings.md", "a pilot's standing options"),
    ("cybci-metrics", 7): ("metrics.md", "the columns of cybci metrics"),
}
EXIT_STATUS = {
    "0": "Success.",
    "1": "Failure.",
    "2": "Wrong usage.",
    "3": "Attention: recalibrate (recalib-check), or a journal does not match (replay --verify).",
    "130": "Interrupted.",
}


def _text(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    text = re.sub(r"\[([^\]]+)\]\([^)\s]+\)", r"\1", text)
    text = re.sub(r"`([^`]+)`|\*\*([^*]+)\*\*", lambda marked: rf"\fB{marked[1] or marked[2]}\fR", text)
    return re.sub(r"(?m)^\.", r"\\&.", re.sub(r"[^\0-\x7f]", lambda letter: rf"\[u{ord(letter[0]):04X}]", text))


def _item(term: str, meaning: str) -> str:
    return f".TP\n\\fB{_text(term.replace('`', ''))}\\fR\n{_text(meaning)}"


def _literal(text: str) -> str:
    return f".PP\n.nf\n{_text(text.replace('`', chr(39)))}\n.fi"


def _page(name: str, section: int, summary: str, body: Iterator[str]) -> str:
    head = [f'.TH {name.upper()} {section} "" "cybci {__version__}" "cybci manual"', ".nh", ".ad l", ".SH NAME"]
    return "\n".join([*head, f"{_text(name)} \\- {_text(summary)}", *body]) + "\n"


def _command(command: Any, words: str) -> Iterator[str]:
    context = command.make_context(words, [], resilient_parsing=True)
    description, _, examples = inspect.cleandoc(command.help).partition("\b\nExample:\n")
    yield (
        f".SH SYNOPSIS\n\\fB{_text(words)}\\fR "
        f"{_text(' '.join(command.collect_usage_pieces(context)))}\n.SH DESCRIPTION"
    )
    yield "\n.PP\n".join(_text(paragraph) for paragraph in description.strip().split("\n\n"))
    yield ".SH OPTIONS"
    for heading, records in option_sections(command, context).items():
        if heading not in ("Arguments", "Options"):
            yield f".SS {_text(heading)}"
        yield from (_item(*record) for record in records)
    yield f".SH EXAMPLES\n.nf\n{_text(inspect.cleandoc(chr(10) + examples))}\n.fi"
    if words == "cybci":
        yield ".SH COMMANDS"
        for heading, names in groupby(COMMANDS, lambda name: COMMANDS[name].heading):
            yield f".SS {heading}"
            yield from (_item(f"cybci-{name}(1)", COMMANDS[name].summary) for name in names)
    yield ".SH EXIT STATUS"
    yield from (_item(*pair) for pair in EXIT_STATUS.items())
    others = [f"{name}({section})" for name, section in FROM_DOCS]
    yield ".SH SEE ALSO\n" + _text(", ".join(others if words == "cybci" else ["cybci(1)", *others]))


def _document(markdown: str) -> Iterator[str]:
    """Headings, paragraphs, lists, code and tables; a table's rows become tagged paragraphs."""
    yield ".SH DESCRIPTION"
    for block in re.findall(r"(?ms)^```.*?^```|^(?:[^\n]+\n?)+?(?=^$|\Z)", markdown.partition("\n\n")[2]):
        lines = block.strip().splitlines()
        if block.startswith("```"):
            yield _literal("\n".join(lines[1:-1]))
        elif block.startswith("#"):
            yield f".SH {_text(lines[0].lstrip('# ').upper())}"
        elif block.startswith("|"):
            rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:])
            yield from (_item(term, ": ".join(filter(None, rest))) for term, *rest in rows)
        elif block.startswith("- "):
            yield from (f".IP \\(bu 2\n{_text(' '.join(item.split()))}" for item in re.split(r"(?m)^- ", block)[1:])
        else:
            yield f".PP\n{_text(' '.join(lines))}"


def pages() -> dict[Path, str]:
    group = build()
    found = {("cybci", 1): ("a motor-imagery BCI toolchain", _command(group, "cybci"))}
    found |= {
        (f"cybci-{name}", 1): (entry.summary.rstrip("."), _command(group.commands[name], f"cybci {name}"))
        for name, entry in COMMANDS.items()
    }
    found |= {
        key: (summary, _document((ROOT / "docs" / source).read_text())) for key, (source, summary) in FROM_DOCS.items()
    }
    return {
        ROOT / f"man/man{section}/{name}.{section}": _page(name, section, *parts)
        for (name, section), parts in found.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
