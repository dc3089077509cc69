"""The manual names all that a user can call."""

import re

import pytest
import typer
from builders import ROOT
from tap.cli.app import app

import tap
from tap.engine.methods import METHODS
from tap.model.vdf.families import FAMILIES

COMMANDS = typer.main.get_command(app).commands


def words(page):
    text = (ROOT / "docs" / "reference" / page).read_text(encoding="utf-8")
    return set(re.findall(r"[\w-]+(?:\.\w+)*", text))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_in_the_reference(name):
    flags = {flag for each in COMMANDS[name].params for flag in each.opts if flag.startswith("--")}
    assert {name, *flags} - words("commands.md") == set()


@pytest.mark.parametrize(("module", "page"), [(tap, "api.md"), (tap.vi, "api-vi.md")])
def test_every_public_name_is_in_the_api_reference(module, page):
    assert {f"{module.__name__}.{name}" for name in module.__all__} - words(page) == set()


@pytest.mark.parametrize(
    ("names", "page"), [(METHODS, "methods.md"), (FAMILIES, "network-file.md")]
)
def test_every_method_and_family_is_described(names, page):
    assert set(names) - words(page) == set()
