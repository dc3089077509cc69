"""Run the examples of every page, as CONTRIBUTING.md says under "Examples in the docs"."""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from builders import ROOT
from manual import copy_data, examples, follow, shows

PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


class Reader:
    """Follows one page from top to bottom, in the current folder."""

    def __init__(self, request):
        self.fixture = request.getfixturevalue
        self.variables = {}
        self.printed = ""

    def follow(self, markdown, is_whole=False):
        """A block marked `bench`, with its output, is run only where the page is followed whole."""
        is_left_out = False
        for example in examples(markdown):
            if example.mark == "data":
                copy_data(self.fixture("data"), example.detail.split(), Path())
            if example.title != "Output":
                is_left_out = example.mark == "bench" and not is_whole
            if example.mark != "not run" and not is_left_out:
                self.run(example)

    def run(self, example):
        if example.language == "yaml":
            yaml.compose(example.text)
        if example.title == "Output":
            assert shows(example.text, self.printed), f"It printed:\n{self.printed}"
        elif example.title:
            Path(example.title).parent.mkdir(parents=True, exist_ok=True)
            Path(example.title).write_text(example.text, encoding="utf-8")
        elif example.language == "python":
            capture = self.fixture("capsys")
            exec(example.text, self.variables)
            self.printed = capture.readouterr().out
        elif example.language == "sh":
            lines = example.text.replace("\\\n", " ").splitlines()
            self.printed = "".join(map(self.run_command, lines))

    def run_command(self, line):
        words = shlex.split(line, comments=True)
        if not words:
            return ""
        assert words[0] == "tap", f"Only tap commands run; mark the block 'not run': {line}"
        words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        done = self.fixture("command")(*words[1:])
        stated = re.search(r"# exits with (\d+)", line)
        assert done.code == (int(stated[1]) if stated else 0), f"{line}\n{done.out}{done.err}"
        if target:
            Path(target).write_text(done.out, encoding="utf-8")
            return done.err
        return done.err + done.out


@pytest.fixture
def reader(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    return Reader(request)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_do_what_it_says(page, reader):
    reader.follow(PAGES[page])


@pytest.mark.bench
@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "<!-- bench:" in text])
def test_so_do_those_that_take_long(page, reader):
    reader.follow(PAGES[page], is_whole=True)


def test_a_long_example_is_left_out_with_its_output_and_nothing_else(reader):
    wrong = '```python\nprint(1 + 1)\n```\n```text title="Output"\n3\n```\n'
    marked = f"<!-- bench: long -->\n{wrong}"
    reader.follow(marked)
    for markdown, is_whole in (marked, True), (marked + wrong, False):
        with pytest.raises(AssertionError, match="It printed"):
            reader.follow(markdown, is_whole)


@pytest.mark.parametrize(
    "markdown",
    [
        '```python\nprint(1 + 1)\n```\n```text title="Output"\n3\n```',
        '```python\nprint(1, 2)\n```\n```text title="Output"\n1\n```',
        "```sh\ntap solve missing.yaml\n```",
        "```sh\ntap example town  # exits with 2\n```",
        "```sh\nmake run\n```",
        "```sh title=run\ntap example town\n```",
    ],
)
def test_a_wrong_example_is_caught(markdown, reader):
    with pytest.raises(AssertionError):
        reader.follow(markdown)


@pytest.mark.parametrize(
    ("line", "fault"),
    [("sleep 60", "no end within"), ("exit 3", "exit code 3"), ("echo 1", "It printed")],
)
def test_in_a_shell_a_hang_fails_as_any_wrong_example_does(line, fault, tmp_path):
    markdown = f'```sh\n{line}\n```\n```text title="Output"\n2\n```'
    with pytest.raises(AssertionError, match=fault):
        follow(markdown, tmp_path, time_limit=0.1 if "sleep" in line else 60)


@pytest.mark.parametrize("page", ["README.md", "docs/index.md", "docs/tutorial.md"])
def test_the_first_pages_can_be_pasted_into_cmd_exe(page):
    """It knows no comments, single quotes, $NAME or backslash at the end of a line."""
    blocks = [e.text for e in examples(PAGES[page]) if e.language == "sh"]
    assert blocks and not re.findall(r"(?m)^.*(?:[#'$].*|\\)$", "".join(blocks))
