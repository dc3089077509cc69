from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from release.checkout import export, run_python


@pytest.fixture(scope="session")
def on_release(pytestconfig, tmp_path_factory):
    """Runs Python on a release. pytest's cache keeps the export, with its compiled kernels."""
    cache = getattr(pytestconfig, "cache", None)
    home = cache.mkdir("release") if cache else tmp_path_factory.mktemp("release")

    def run(release, *arguments, cwd):
        folder = home / release
        if not folder.exists():
            with TemporaryDirectory(dir=home) as scratch:
                export(release, Path(scratch) / release)
                try:
                    (Path(scratch) / release).rename(folder)
                except OSError:
                    if not folder.exists():  # else another worker was first
                        raise
        run_python(folder, *arguments, cwd=cwd)

    return run
