import re

import pytest
import typer
from tap.cli.app import app

COMMANDS = typer.main.get_command(app).commands


def sections(text):
    parts = re.split(r"^(\S.*):\n", text, flags=re.MULTILINE)
    flags = (re.findall(r"^  (?:-h, )?(--[\w-]+)", part, re.MULTILINE) for part in parts[2::2])
    return dict(zip(parts[1::2], flags, strict=True))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once_and_the_first_screen_is_short(name, command):
    short, long = command(name, "-h"), command(name, "--help")
    assert (short.code, short.out) == (0, long.out)
    groups = [flags for flags in sections(short.out).values() if flags]
    offered = [flag for each in COMMANDS[name].params for flag in each.opts if flag[:2] == "--"]
    assert sorted(flag for flags in groups for flag in flags) == sorted([*offered, "--help"])
    assert len(groups[0]) <= 12


def test_the_common_options_come_first_and_the_others_by_purpose(command):
    found = sections(command("solve", "-h").out)
    assert list(found)[:2] == ["Arguments", "Common options"]
    assert found["Common options"][:2] == ["--out", "--demand"]
    assert "--select-link" in found["Analyses"]
    assert "--lipschitz" in found["The solver"]
    assert "--encoding" in found["Reading the input"]


def test_no_command_is_cut_short_in_the_list(command):
    assert "..." not in command("-h").out.partition("Commands:")[2].replace("...]", "")
    assert "Compare solution methods, not scenarios" in command("-h").out


def test_compare_says_where_scenarios_are_compared(command):
    text = " ".join(command("compare", "-h").out.split())
    assert "`tap batch`" in text
    assert "--base" in text
