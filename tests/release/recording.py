"""Takes the record of a tap. Run on a release, it writes the files of its folder in `record/`."""

import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from release import surface_api, surface_commands, surface_spellings
from release.checkout import require_release
from release.running import lay_out_inputs

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
PARTS = {
    "names": surface_api.names,
    "objects": surface_api.objects,
    "flags": surface_commands.flags,
    "runs": surface_commands.runs,
    "spellings": surface_spellings.spellings,
}


def take(part):
    with TemporaryDirectory() as scratch:
        folder = Path(scratch) / "inputs"
        lay_out_inputs(folder)
        with chdir(folder):
            return PARTS[part]()


def read(folder):
    return {part: yaml.load((folder / f"{part}.yaml").read_bytes(), LOADER) for part in PARTS}


def write(release, folder):
    for part in PARTS:
        record = take(part)
        if part == "spellings":  # one that the release refused may come to be taken
            record = {key: cost for key, cost in record.items() if isinstance(cost, float)}
        style = None if part in ("names", "runs") else False
        text = yaml.safe_dump(record, sort_keys=False, default_flow_style=style, width=1000)
        heading = f"# Taken from the release {release} by recording.py. Never edit it.\n"
        (folder / f"{part}.yaml").write_text(heading + text, encoding="utf-8")
    require_release()


if __name__ == "__main__":
    write(sys.argv[1], Path(sys.argv[2]).resolve())
