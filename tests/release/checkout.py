"""The releases, taken from the repository's history, and a way to run code on one."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

FIRST, SECOND = "e78327c", "89ed2f2"
RELEASES = {FIRST: ["tap", "cli", "networks"], SECOND: ["tap", "networks"]}  # with their folders
TESTS = Path(__file__).parents[1]


def export(release, folder):
    """Lay a release out in `folder` as its wheel installs it."""
    git = ["git", "-C", TESTS.parent, "archive", release, *RELEASES[release]]
    done = subprocess.run(git, capture_output=True)
    assert done.returncode == 0, (
        f"These tests need the commit {release}, so run them in a clone with its whole history "
        f"(git fetch --unshallow). git said: {done.stderr.decode()}"
    )
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            path = folder / "tap" / member.name.removeprefix("tap/")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())


def run_python(folder, *arguments, cwd):
    """Run Python with the export in `folder` as `tap`, and with the tests' modules."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (folder, TESTS)))}
    command = [sys.executable, "-P", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def require_release():
    """For code that `run_python` runs: an installed tap must not stand in for the export."""
    folder = Path(os.environ["PYTHONPATH"].split(os.pathsep)[0])
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "tap":
            assert Path(module.__file__).is_relative_to(folder), module
