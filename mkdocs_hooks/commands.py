"""Write the reference of the command line from its help."""

import re
from collections import Counter
from collections.abc import Iterator

from typer import Context
from typer.main import get_command

from petrishop.cli import app
from petrishop.cli.headings import Section

_MARK = "<!-- commands -->"
_COMMON = 3  # options that so many commands share are listed once


def on_page_markdown(markdown: str, **_: object) -> str:
    """Put the commands in place of the mark."""
    return markdown.replace(_MARK, "\n\n".join(_blocks())) if _MARK in markdown else markdown


def _blocks() -> Iterator[str]:
    group = get_command(app)
    sections = {name: list(command.sections(Context(command))) for name, command in group.commands.items()}
    written = Counter(_table(section) for own in sections.values() for section in own)
    shared: dict[str, str] = {}  # a table by its heading

    for heading, commands in group.sections():
        yield f"## {heading}"
        for name, _ in commands:
            command = group.commands[name]
            yield f"### petrishop {name}"
            yield f"```text\npetrishop {name} {' '.join(command.collect_usage_pieces(Context(command)))}\n```"
            yield _marked_up(command.help)
            links = []
            for section in sections[name]:
                title, table = section[0], _table(section)
                if not table:
                    continue
                is_long = len(section[1]) > 1 and title not in ("Arguments", "Options", "Output", "Budget and seed")
                if is_long and written[table] >= _COMMON and shared.setdefault(title, table) == table:
                    links.append(f"[{title}](#{title.lower().replace(',', '').replace(' ', '-')})")
                else:
                    yield table
            if links:
                yield f"It also takes these shared options: {'; '.join(links)}."

    yield "## Shared options"
    for title, table in shared.items():
        yield f"### {title}"
        yield table


def _table(section: Section) -> str:
    heading, rows = section
    lines = [f"| `{name}` | {_marked_up(text)} |" for name, text in rows if name != "--help"]
    return "\n".join([f"| {heading} | meaning |", "|---|---|", *lines]) if lines else ""


def _marked_up(text: str) -> str:
    """Options become code, and a closing note such as [default: 0] is set apart."""
    text = re.sub(r"(?<![\w`-])--[a-z-]+", r"`\g<0>`", text)
    return re.sub(r"\s*\[([^]]*)\]$", lambda note: f" *({note[1].replace('<', '&lt;')})*", text)
