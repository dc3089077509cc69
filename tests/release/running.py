"""Runs the command of whichever tap is imported, among copies of the input files."""

import io
import shlex
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import h5py
import openpyxl
from release.checkout import SECOND
from tap.cli import main

import tap

SAMPLES = Path(__file__).parent / "samples" / SECOND
IS_FIRST = not hasattr(tap, "calibrate")  # then what the second release added is left out


def lay_out_inputs(folder):
    shutil.copytree(Path(__file__).parent / "inputs", folder, dirs_exist_ok=True)
    for file in filter(Path.is_file, SAMPLES.iterdir()):
        shutil.copy(file, folder)
    book = openpyxl.Workbook()
    for title, trips in ("am", 700), ("2030", 1100):
        sheet = book.create_sheet(title)
        sheet.append(["from", "to", "trips"])
        sheet.append([1, 2, trips])
    book.save(folder / "trips.xlsx")
    with h5py.File(folder / "trips.omx", "w") as file:
        file["data/am"], file["data/2030"] = [[0, 0], [600.0, 0]], [[0, 0], [800.0, 0]]
        file["lookup/row"], file["lookup/taz"] = [1, 2], [2, 1]


def run(line):
    out, err, code = io.StringIO(), io.StringIO(), 0
    arguments = ["tap", *shlex.split(line)]
    with patch.object(sys, "argv", arguments), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())
