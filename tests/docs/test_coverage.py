"""The manual names all that a user can call."""

import re
import runpy

import pytest
import typer
from builders import ROOT
from tap.cli.app import app

import tap
from tap.engine.methods import METHODS
from tap.model.vdf.families import FAMILIES

COMMANDS = typer.main.get_command(app).commands
WITH_HELP = runpy.run_path(str(ROOT / "docs" / "command_help.py"))["on_page_markdown"]


def words(page):
    """Those of the page as the site shows it, with the commands' help filled in."""
    text = WITH_HELP((ROOT / "docs" / "reference" / page).read_text(encoding="utf-8"))
    return set(re.findall(r"[\w-]+(?:\.\w+)*", text))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_in_the_reference(name):
    flags = {flag for each in COMMANDS[name].params for flag in each.opts if flag.startswith("--")}
    assert {name, *flags} - words("commands.md") == set()


def test_the_manual_names_no_flag_that_the_program_lacks():
    flags = {flag for each in COMMANDS.values() for option in each.params for flag in option.opts}
    pages = (ROOT / "docs" / "reference").glob("*.md")
    named = {word for page in pages for word in words(page.name) if re.match(r"--\w", word)}
    assert named - flags == {"--help", "--version"}


@pytest.mark.parametrize(("module", "page"), [(tap, "api.md"), (tap.vi, "api-vi.md")])
def test_every_public_name_is_in_the_api_reference(module, page):
    assert {f"{module.__name__}.{name}" for name in module.__all__} - words(page) == set()


@pytest.mark.parametrize(
    ("names", "page"), [(METHODS, "methods.md"), (FAMILIES, "network-file.md")]
)
def test_every_method_and_family_is_described(names, page):
    assert set(names) - words(page) == set()
