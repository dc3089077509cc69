"""Writes a report or a picture of its map: whole, or not at all."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tap.errors import InputError
from tap.formats.context import import_extra
from tap.formats.files import os_errors, output_suffix
from tap.formats.staging import staged
from tap.options import PathName
from tap.report import facts
from tap.report.contents import Background, Contents, tile_server
from tap.report.data import ReportData
from tap.results.result import Result
from tap.results.view import ResultView

_PAGES, _PICTURES = (".html", ".htm"), (".png", ".svg")


def write_report(
    result: Result | PathName,
    path: PathName,
    *,
    base: Result | PathName | None = None,
    show: str | None = None,
    crop: str | Sequence[float] | None = None,
    value_of_time: float | Mapping[str, float] | None = None,
    background: str | None = None,
    background_credit: str | None = None,
) -> list[str]:
    """Write a report as .html, or its map alone as .png or .svg.

    Args:
        result: A result, or its folder. Only a folder has select-link analyses.
        path: The file, whose ending chooses the form.
        base: Another result or folder. The report then shows the change from it.
        show: The view that the map opens with: "change", "benefit", "congestion", "capacity",
            "junctions", "counts", "sensitivity", "select-link" or "select-link:ID".
        crop: The area that it opens on: "all", a street's name, a link's id, or west, south, east
            and north in the nodes' coordinates. A comparison opens on the area that changed.
        value_of_time: The money for one vehicle-hour, as in `tap.appraise`. It needs a base.
        background: The address of map tiles, with {z}, {x} and {y}. The page then asks that
            server for them whenever it is opened.
        background_credit: The credit that those tiles ask for.

    Returns:
        The warnings that the report shows.
    """
    path, tiles = Path(path), tile_server(background, background_credit)
    ending = _ending(path, tiles)
    if value_of_time is not None and base is None:
        raise InputError("--value-of-time: it values a scenario's benefit. Add --base RESULT_DIR.")
    before = None if base is None else ResultView(base)
    data = ReportData(ResultView(result), before, value_of_time, for_tiles=tiles is not None)
    if tiles and not data.geometry.ground.is_mercator:
        raise InputError(
            f"--background: {data.run.place} does not say where on the earth it lies. Give the "
            "network coordinates and a `crs`, and solve it again."
        )
    content = _render(Contents(data, show, crop), ending, tiles)
    with os_errors(path), staged(path.parent) as scratch:
        (scratch / path.name).write_bytes(content)
    unsolved = [
        f"{role}: {facts.headline(each)}. {facts.evidence(each)}"
        for role, each in data.runs.items()
        if not facts.is_solved(each)
    ]
    return unsolved + data.warnings()


def _ending(path: Path, tiles: Background | None) -> str:
    with os_errors(path):
        if (ending := output_suffix(path)) not in _PAGES + _PICTURES or path.is_dir():
            raise InputError(
                f"{path}: this is no name for a report. Name a file ending in .html, .png or .svg."
            )
    if tiles and ending in _PICTURES:
        raise InputError(
            "--background: only the page has one, as tap itself fetches nothing. Name a file "
            "ending in .html, or leave the option out."
        )
    for library in ("bokeh", "jinja2") if ending in _PAGES else ("matplotlib",):
        import_extra(library, "report", path)
    return ending


def _render(contents: Contents, ending: str, tiles: Background | None) -> bytes:
    if ending in _PAGES:
        from tap.report.page import page

        return page(contents, tiles)
    from tap.report.picture import picture

    return picture(contents, ending)
