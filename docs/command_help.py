"""A MkDocs hook that writes the program's own help into the reference of commands.

`<!-- help: solve -->` becomes the usage and the options of `tap solve`. The options that every
command with an INPUT shares are left out there, and stand at `<!-- help: reading options -->`.
"""

import html
import re
from typing import Any

import typer
from tap.cli.app import app

COMMANDS = typer.main.get_command(app).commands


def _records(command: Any, kind: str) -> list[tuple[str, str]]:
    """The name and the help text of each argument or option, as `--help` prints them."""
    context = typer.Context(command)
    found = (p.get_help_record(context) for p in command.params if p.param_type_name == kind)
    return [record for record in found if record]


def _reading_options() -> list[tuple[str, str]]:
    readers = [
        _records(command, "option")
        for command in COMMANDS.values()
        if any(parameter.metavar == "INPUT" for parameter in command.params)
    ]
    return [record for record in readers[0] if all(record in each for each in readers)]


def _table(records: list[tuple[str, str]]) -> str:
    rows = ["| Parameter | Meaning |", "|---|---|"]
    for name, text in records:
        text = re.sub(r"(?<![\w`-])--[a-z-]+", r"`\g<0>`", html.escape(text, quote=False))
        name = name.replace("|", "&#124;")
        rows.append(f'| <code class="parameter">{name}</code> | {text} |')
    return "\n".join(rows)


def _help(name: str) -> str:
    shared = _reading_options()
    if name == "reading options":
        return _table(shared)
    command = COMMANDS[name]
    arguments = [(word.split()[0].upper(), text) for word, text in _records(command, "argument")]
    options = _records(command, "option")
    own = [record for record in options if record not in shared]
    usage = " ".join(["tap", name, *(word for word, _ in arguments)])
    rows = [record for record in arguments if record[0] != "INPUT"] + own
    parts = [f"`{usage}`", command.help, _table(rows)]
    if len(own) < len(options):
        parts.append("[INPUT](#inputs) takes the [reading options](#reading-options).")
    return "\n\n".join(parts)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"<!-- help: ([a-z ]+) -->", lambda match: _help(match[1]), markdown)
