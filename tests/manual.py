"""Finds the examples in a page of the manual, and can run them in the system's own shell.

    python tests/manual.py PAGE...

follows each page in an empty folder, with the `tap` that is on the path. It needs only Python's own
library, so that .ci/smoke and .ci/windows can test an install that has nothing but tap.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

TIME_LIMIT = 600  # seconds for one command, which may have to compile the solver
FENCE = re.compile(
    r"(?:<!-- (?P<mark>data|not run|bench): (?P<detail>[^\n]+?) -->\s*)?"
    r'^ *```(?P<language>\w*)(?: title="(?P<title>[^"]+)")?\n(?P<text>.*?)^ *```$',
    re.DOTALL | re.MULTILINE,
)


class Example(NamedTuple):
    mark: str | None
    detail: str | None
    language: str
    title: str | None
    text: str


def examples(markdown):
    found = [Example(**match.groupdict()) for match in FENCE.finditer(markdown)]
    assert 2 * len(found) == len(re.findall("^ *```", markdown, re.MULTILINE)), "a malformed fence"
    return [each._replace(text=textwrap.dedent(each.text)) for each in found]


def shows(expected, printed):
    """Whether `printed` is `expected`, spacing aside, where `...` stands for any text."""
    pieces = ["".join(piece.split()) for piece in expected.split("...")]
    return re.fullmatch(".*".join(map(re.escape, pieces)), "".join(printed.split())) is not None


def copy_data(data, names, folder):
    for name in names:
        source, copy = data / name, folder / Path(name).name
        if source.is_dir():
            shutil.copytree(source, copy, copy_function=shutil.copyfile)
            copy.chmod(0o755)
        else:
            shutil.copyfile(source, copy)


def follow(markdown, folder, data=None, time_limit=TIME_LIMIT):
    """Run the page's commands as they stand, and compare what they print. Python is left out."""
    printed = None
    for example in examples(markdown):
        if example.mark == "data":
            if not data:
                print("  The rest of the page needs TAP_DATA, and is skipped.")
                return
            copy_data(Path(data), example.detail.split(), folder)
        if example.mark == "not run" or example.language == "python":
            printed = None
        elif example.title == "Output":
            assert printed is None or shows(example.text, printed), f"It printed:\n{printed}"
        elif example.title:
            (folder / example.title).parent.mkdir(parents=True, exist_ok=True)
            (folder / example.title).write_text(example.text, encoding="utf-8")
        elif example.language == "sh":
            lines = example.text.splitlines()
            printed = "".join(in_shell(line, folder, time_limit) for line in lines)


def in_shell(line, folder, time_limit=TIME_LIMIT, code=0):
    """What the line prints, warnings first. It must end in time, and with this exit code."""
    print(f"  {line}", flush=True)
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
        shell = subprocess.Popen(line, shell=True, cwd=folder, start_new_session=True, **streams)
        try:
            ending = f"exit code {shell.wait(time_limit)}"
        except subprocess.TimeoutExpired:
            ending = f"no end within {time_limit} s"
        finally:
            if shell.returncode is None and sys.platform != "win32":
                os.killpg(shell.pid, signal.SIGKILL)
            shell.kill()
            shell.wait()
        err.seek(0)
        out.seek(0)
        printed = (err.read() + out.read()).decode(errors="replace")
    assert ending == f"exit code {code}", f"{line}: {ending}\n{printed}"
    return printed


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]):
        print(f"  -- {page.name}", flush=True)
        with tempfile.TemporaryDirectory() as empty:
            follow(page.read_text(encoding="utf-8"), Path(empty), os.environ.get("TAP_DATA"))
