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
    ("cybci.toml", 5): ("settings.md", "a pilot's settings"),
    ("cybci-metrics", 7): ("metrics.md", "the columns of cybci metrics"),
}
EXIT_STATUS = {
    "0": "Success.",
    "1": "Failure.",
    "2": "Wrong usage.",
    "3": "Attention: recalibrate (recalib-check), or a journal does not match (replay --verify).",
    "130": "Interrupted.",
}


def _text(markdown: str) -> str:
    """Returns inline Markdown as roff. Code and bold text become bold, and a link keeps only its text."""
    text = markdown.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    text = re.sub(r"\[([^\]]+)\]\([^)\s]+\)", r"\1", text)
    text = re.sub(r"`([^`]+)`|\*\*([^*]+)\*\*", lambda marked: rf"\fB{marked[1] or marked[2]}\fR", text)
    text = re.sub(r"[^\0-\x7f]", lambda letter: rf"\[u{ord(letter[0]):04X}]", text)
    return re.sub(r"(?m)^\.", r"\\&.", text)  # roff would read a line that starts with a full stop as a request.


def _item(term: str, meaning: str) -> str:
    """Returns a tagged paragraph: the term in bold, with its meaning indented below."""
    return f".TP\n\\fB{_text(term.replace('`', ''))}\\fR\n{_text(meaning)}"


def _code_block(code: str) -> str:
    without_backticks = code.replace("`", "'")
    return f".PP\n.nf\n{_text(without_backticks)}\n.fi"


def _page(name: str, section: int, summary: str, body: Iterator[str]) -> str:
    """Returns a whole manual page, with its title line and its NAME section before the body."""
    head = [f'.TH {name.upper()} {section} "" "cybci {__version__}" "cybci manual"', ".nh", ".ad l", ".SH NAME"]
    return "\n".join([*head, f"{_text(name)} \\- {_text(summary)}", *body]) + "\n"


def _command_body(command: Any, invocation: str) -> Iterator[str]:
    """Yields the roff for a command's page, from its help. `invocation` is what a user types, as in `cybci race`."""
    is_main_page = invocation == "cybci"
    context = command.make_context(invocation, [], resilient_parsing=True)
    description, _, examples = inspect.cleandoc(command.help).partition("\b\nExample:\n")
    usage = " ".join(command.collect_usage_pieces(context))
    yield f".SH SYNOPSIS\n\\fB{_text(invocation)}\\fR {_text(usage)}"
    yield ".SH DESCRIPTION"
    yield "\n.PP\n".join(_text(paragraph) for paragraph in description.strip().split("\n\n"))
    yield ".SH OPTIONS"
    for heading, records in option_sections(command, context).items():
        if heading not in ("Arguments", "Options"):
            yield f".SS {_text(heading)}"
        yield from (_item(*record) for record in records)
    dedented_examples = inspect.cleandoc("\n" + examples)
    yield f".SH EXAMPLES\n.nf\n{_text(dedented_examples)}\n.fi"
    if is_main_page:
        yield ".SH COMMANDS"
        for heading, names in groupby(COMMANDS, lambda name: COMMANDS[name].heading):
            yield f".SS {heading}"
            yield from (_item(f"cybci-{name}(1)", COMMANDS[name].summary) for name in names)
    yield ".SH EXIT STATUS"
    yield from (_item(status, meaning) for status, meaning in EXIT_STATUS.items())
    related = [f"{name}({section})" for name, section in FROM_DOCS]
    if not is_main_page:
        related.insert(0, "cybci(1)")
    yield ".SH SEE ALSO\n" + _text(", ".join(related))


def _document_body(markdown: str) -> Iterator[str]:
    """Yields the roff for a page of the docs, without its title. Each row of a table becomes a tagged paragraph."""
    yield ".SH DESCRIPTION"
    after_title = markdown.partition("\n\n")[2]
    for block in re.findall(r"(?ms)^```.*?^```|^(?:[^\n]+\n?)+?(?=^$|\Z)", after_title):
        lines = block.strip().splitlines()
        if block.startswith("```"):
            yield _code_block("\n".join(lines[1:-1]))
        elif block.startswith("###"):
            yield f".SS {_text(lines[0].lstrip('# '))}"
        elif block.startswith("#"):
            yield f".SH {_text(lines[0].lstrip('# ').upper())}"
        elif block.startswith("|"):
            for row in lines[2:]:
                term, *cells = (cell.strip() for cell in row.strip("|").split("|"))
                yield _item(term, ": ".join(cell for cell in cells if cell))
        elif block.startswith("- "):
            for bullet in re.split(r"(?m)^- ", block)[1:]:
                yield f".IP \\(bu 2\n{_text(' '.join(bullet.split()))}"
        else:
            yield f".PP\n{_text(' '.join(lines))}"


def _path(name: str, section: int) -> Path:
    return ROOT / f"man/man{section}/{name}.{section}"


def pages() -> dict[Path, str]:
    """Returns the text of every manual page, by the path that it belongs at."""
    group = build()
    texts = {_path("cybci", 1): _page("cybci", 1, "a motor-imagery BCI toolchain", _command_body(group, "cybci"))}
    for command, entry in COMMANDS.items():
        name = f"cybci-{command}"
        body = _command_body(group.commands[command], f"cybci {command}")
        texts[_path(name, 1)] = _page(name, 1, entry.summary.rstrip("."), body)
    for (name, section), (source, summary) in FROM_DOCS.items():
        body = _document_body((ROOT / "docs" / source).read_text())
        texts[_path(name, section)] = _page(name, section, summary, body)
    return texts


if __name__ == "__main__":
    for path, text in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
