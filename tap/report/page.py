"""The report as one HTML file, with its scripts and data inside."""

import base64
import json
import math
import zlib
from importlib.resources import files
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper, Range1d, WheelZoomTool
from bokeh.plotting import figure
from bokeh.resources import Resources
from jinja2 import Environment, StrictUndefined

import tap
from tap.arrays import Floats
from tap.model.projection import MERCATOR_RADIUS
from tap.report import facts, sections
from tap.report.change import pick
from tap.report.contents import Background, Contents
from tap.report.data import MARKS, Mark, ReportData, link_states, signed
from tap.report.map_geometry import bar_units, keeps_left
from tap.report.map_layers import (
    CLOSED,
    DORMANT,
    INK,
    LABEL,
    LESS,
    MORE,
    STROKE,
    Layer,
    Spots,
    street_names,
    whole,
)
from tap.report.sections import Column
from tap.results.view import ResultView

# --- The page's Bokeh figures. The map starts empty, and map.js fills it with the links in view.

_HIGHLIGHT = "#00e0c6"
_FLOOR = 1e-16  # where a gap of 0 is drawn on the logarithmic axis


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def map_item(palette: list[str]) -> Any:
    plot: Any = figure(
        name="map",
        x_range=Range1d(),
        y_range=Range1d(),
        x_axis_type=None,
        y_axis_type=None,
        tools=["pan", zoom := WheelZoomTool(maintain_focus=False)],
        active_scroll=zoom,
        toolbar_location=None,
        sizing_mode="stretch_both",
        min_border=0,
        outline_line_color=None,
        background_fill_color=None,
        border_fill_color=None,
        lod_threshold=None,
    )
    _add_lines(plot, palette)
    _add_points(plot)
    _add_texts(plot)
    return json_item(plot)


def _add_lines(plot: Any, palette: list[str]) -> None:
    ends = ("x0", "y0", "x1", "y1")
    shades = LinearColorMapper(palette=palette, low=-0.5, high=len(palette) - 0.5)
    coloured = {"line_color": {"field": "colour", "transform": shades}, "line_cap": "round"}
    # The overlay is a canvas of its own, so marking a link does not repaint the others.
    strokes: dict[str, dict[str, Any]] = {
        "dormant": {"line_color": DORMANT, "line_dash": [3, 3]},
        "bands": {"line_color": "colour", "line_cap": "round"},
        "links": coloured,
        "closed": {"line_color": CLOSED, "line_cap": "round"},
        "outline": {"line_color": _HIGHLIGHT, "line_cap": "round", "level": "overlay"},
        "marked": {**coloured, "level": "overlay"},
        "markedShut": {"line_color": CLOSED, "line_cap": "round", "level": "overlay"},
    }
    for name, style in strokes.items():
        source = _source(name, *ends, "width", "colour")
        plot.segment(*ends, line_width="width", source=source, **style)


def _add_points(plot: Any) -> None:
    styles: dict[str, dict[str, Any]] = {
        "arrows": {"marker": "triangle", "angle": "angle", "color": "white", "line_width": 0},
        "nodes": {"marker": "marker", "fill_color": "white", "line_color": INK},
        "spots": {"fill_color": "colour", "fill_alpha": 0.9, "line_color": "white"},
        "signs": {"fill_color": CLOSED, "line_color": "white", "line_width": 2},
        "signMarkers": {"marker": "marker", "line_color": "white", "line_width": 2.5},
    }
    for name, style in styles.items():
        source = _source(name, "x", "y", "size", "angle", "colour", "marker")
        plot.scatter("x", "y", size="size", source=source, **style)


def _add_texts(plot: Any) -> None:
    """They lie in the overlay, so that a marked link does not hide its own name."""
    halo = {"text_outline_color": "white", "text_outline_width": 3.5}
    box = {"background_fill_color": CLOSED, "padding": (6, 3), "border_radius": 4}
    styles: dict[str, list[dict[str, Any]]] = {
        "badges": [{"text_color": INK}],
        "names": [halo, {"text_color": INK}],
        "flows": [each | {"text_font_style": "bold"} for each in (halo, {"text_color": "colour"})],
        "callouts": [{"text_color": "white", "text_font_style": "bold", **box}],
    }
    font = {"anchor": "center", "text_font_size": "12px", "level": "overlay"}
    for name, passes in styles.items():
        source = _source(name, "x", "y", "text", "angle", "colour")
        for style in passes:
            plot.text("x", "y", "text", angle="angle", source=source, **font, **style)


def convergence_item(run: ResultView, base: ResultView | None) -> Any:
    plot: Any = figure(
        x_axis_label="Iteration",
        y_axis_label="Relative gap",
        y_axis_type="log",
        tools="",
        toolbar_location=None,
        sizing_mode="stretch_width",
        height=280,
    )
    runs = [("base", base, MORE, "dashed")] if base else []
    dots = []
    for label, each, colour, dash in [*runs, ("scenario" if base else "gap", run, LESS, "solid")]:
        iteration, gap = (np.asarray(each.convergence[k]) for k in ("iteration", "relative_gap"))
        data = {"x": iteration, "y": np.maximum(gap, _FLOOR), "gap": [f"{g:.2g}" for g in gap]}
        style = {"source": ColumnDataSource(data), "color": colour, "legend_label": label}
        plot.line("x", "y", line_width=2, line_dash=dash, **style)
        dots.append(plot.scatter("x", "y", size=6 if len(gap) < 200 else 1, **style))
    if asked := run.summary["check"].get("gap_asked"):
        last = max(2, *(len(dot.data_source.data["x"]) for dot in dots))
        style = {"color": INK, "line_dash": "dotted", "legend_label": "asked for"}
        plot.line([1, last], [asked, asked], **style)
    plot.add_tools(HoverTool(renderers=dots, tooltips=[("iteration", "@x"), ("gap", "@gap")]))
    plot.add_layout(plot.legend[0], "right")
    plot.legend.border_line_color = None
    plot.xaxis.ticker.min_interval = 1
    plot.axis.minor_tick_line_color = None
    plot.axis.axis_label_text_font_style = "normal"
    return json_item(plot)


# --- What the page's scripts read, and its packing.


def packed(data: dict[str, Any]) -> str:
    """Deflated JSON in base64: a fifth of the size, and no name in it can be taken for markup."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode())).decode()


def map_data(contents: Contents, palette: list[str], tiles: Background | None) -> dict[str, Any]:
    data = contents.data
    return {
        "stroke": STROKE,
        "label": LABEL,
        "sketch": _geometry(data),
        "ground": _ground(data),
        "tiles": tiles and tiles.url,
        "whole": whole(data),
        "opening": contents.window,
        "layers": [_layer(layer, contents.marks, palette) for layer in contents.layers],
        "layer": [layer.key for layer in contents.layers].index(contents.layer.key),
        "details": [_detail(column) for column in _details(data) if column.is_known],
        "streets": [
            (street.name, street.label, sorted(street.links, key=data.flow.item, reverse=True))
            for key in data.streets.names.spelling
            for street in data.streets.streets(key)
        ],
    }


def _whole(values: Any) -> list[int]:
    numbers: list[int] = np.rint(values).astype(int).ravel().tolist()
    return numbers


def _geometry(data: ReportData) -> dict[str, Any]:
    geometry = data.geometry
    return {
        "id": geometry.text["id"],
        "name": street_names(data),
        "tail": geometry.tail.tolist(),
        "head": geometry.head.tolist(),
        "pieces": np.diff(geometry.first).tolist(),
        "steps": _whole(np.diff(np.rint(geometry.ends).reshape(-1, 2), axis=0, prepend=0)),
        "normals": _whole(100 * geometry.normals),
        "busy": _whole(100 * data.flow / (data.flow.max() or 1.0)),
        "shut": _whole(data.is_shut),
        "dormant": np.flatnonzero(data.is_shut & data.was_shut).tolist(),
        "connector": _whole(data.is_connector),
        "nodes": geometry.node_ids,
        "points": _whole(geometry.points),
        "zone": geometry.zone,
        "typical": geometry.typical,
    }


def _ground(data: ReportData) -> dict[str, Any] | None:
    ground = data.geometry.ground
    if math.isnan(ground.unit):
        return None
    return {
        "corner": ground.corner.tolist(),
        "scale": ground.scale,
        "metres": ground.unit,
        "radius": MERCATOR_RADIUS if ground.is_mercator else None,
        "units": bar_units(data.run.summary["units"].get("length")),
    }


def _layer(layer: Layer, marks: list[Mark], palette: list[str]) -> dict[str, Any]:
    colours = np.array([palette.index(colour) for colour, _ in layer.keys])
    inside, lane = layer.lanes()
    own = [*layer.marks, *marks]
    return {
        "key": layer.key,
        "colour": colours[layer.shade].tolist(),
        "ink": dict(zip(colours.tolist(), layer.inks(), strict=True)),
        "amount": _numbers(layer.shown, 5),
        "largest": layer.largest or 1.0,
        "signed": layer.signed,
        "height": _numbers(np.round(layer.height + 0 * inside, 2)),
        "inside": _numbers(inside.round(3)),
        "lane": lane.tolist(),
        "spots": _spots(layer.spots) if layer.spots else [],
        "bands": [(link, MARKS[mark.kind][0]) for mark in own for link in mark.links],
        "signs": [_sign(layer.data, mark) for mark in signed(own)],
    }


def _sign(data: ReportData, mark: Mark) -> dict[str, Any]:
    point, normal = data.geometry.middle(mark.links[0])
    place = {"point": point.tolist(), "normal": normal.tolist()}
    return {**place, "marker": MARKS[mark.kind][1], "label": mark.label}


def _spots(circles: Spots) -> list[dict[str, Any]]:
    return [
        spot._asdict() | {"point": _whole(spot.point), "push": list(spot.push), "size": size}
        for spot, size in zip(circles.spots, circles.sizes().tolist(), strict=True)
    ]


def _details(data: ReportData) -> list[Column]:
    """What pointing at a link shows."""
    run, change, time = data.run, data.change, data.units.time.name
    links, flow, effect = run.links, run.flow_unit, data.units.total_cost.name
    main = [Column("Flow", data.flow, flow), Column("Delay", data.by_link(run.delay), time)]
    if change:
        main[1:1] = [
            Column("Base flow", pick(change.base.flow, change.base_row), flow),
            Column("Change", change.flow, flow, signed=True),
        ]
        main.append(Column("Base delay", pick(change.base.delay, change.base_row), time))
    more = [
        Column("Delay at zero flow", links["free_delay"], time),
        Column("Cost", np.where(links["cost"] != links["delay"], links["cost"], np.nan), time),
        *(Column(name, links.get(f"flow_{name}"), "vehicles") for name in run.summary["classes"]),
        Column("Preload", links.get("preload"), flow),
        Column("Capacity", links.get("capacity"), flow),
        Column("Flow ÷ capacity", 100 * run.saturation, "%"),
        Column("Marginal toll", links.get("marginal_toll"), time),
        Column("Length", links.get("length"), run.summary["units"].get("length") or ""),
        Column("Effect of capacity", links.get("capacity_effect"), effect, signed=True),
        Column("Effect of delay", links.get("time_effect"), effect, signed=True),
    ]
    return [
        Column("Type", data.geometry.text["type"]),
        Column("State", link_states(data)),
        *main,
        *(each._replace(values=data.by_link(each.values)) for each in more if each.is_number),
    ]


def _detail(column: Column) -> dict[str, Any]:
    values = _numbers(column.values) if column.is_number else column.values
    return {"title": column.title, "values": values, "unit": column.unit, "signed": column.signed}


def _numbers(values: Floats, digits: int = 4) -> list[float | None]:
    """As short as JSON allows: so many digits, and every one before the point."""
    return [
        None if not math.isfinite(v) else round(v) if abs(v) >= 1000 else float(f"{v:.{digits}g}")
        for v in values.tolist()
    ]


# --- The report as one HTML file, with its scripts and data inside.

_SCRIPTS = ("sheet.js", "labels.js", "ground.js", "map.js", "search.js", "tables.js", "page.js")


def page(contents: Contents, tiles: Background | None) -> bytes:
    data = contents.data
    run, base = data.run, data.base
    palette = list(dict.fromkeys(colour for view in contents.layers for colour, _ in view.keys))
    payload = map_data(contents, palette, tiles)
    payload |= {"map": map_item(palette), "convergence": convergence_item(run, base)}
    chapters, dormant = contents.chapters(), len(payload["sketch"]["dormant"])
    switches = [
        ("names", "Street names", data.streets.has_names, True),
        ("flows", "Flow labels", True, True),
        ("zones", "Zones", any(data.geometry.zone), True),
        ("connectors", "Connectors", data.is_connector.any(), False),
        ("dormant", "Closed in both" if base else "Closed links", dormant, data.shows_dormant),
        ("background", "Background map", tiles, True),
    ]
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    text = environment.from_string(_asset("page.html")).render(
        data=data,
        run=run,
        base=base,
        facts=facts,
        render=sections,
        contents=contents,
        chapters=chapters,
        is_solved=all(map(facts.is_solved, data.runs.values())),
        remarks=facts.remarks_by_role(data.runs),
        switches=[(key, label, is_on) for key, label, applies, is_on in switches if applies],
        bands={kind: colour for kind, (colour, _) in MARKS.items()},
        dormant_colour=DORMANT,
        side="left" if keeps_left(run) else "right",
        tile_origin=f" {tiles.origin}" if tiles else "",
        credits=[*facts.credits(run, base), *([tiles.credit] if tiles else [])],
        version=tap.__version__,
        style=_asset("page.css"),
        scripts=[
            *Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
            *map(_asset, _SCRIPTS),
        ],
        payload=packed(payload),
    )
    return text.encode("utf-8", "replace")


def _asset(name: str) -> str:
    return files("tap.report").joinpath(name).read_text(encoding="utf-8")
