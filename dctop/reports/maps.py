"""A scenario on a flat sheet, for the page's map and the printed one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from pyproj import Proj

from ctop_data.airspace.geometry import Floats, lat_lon, position_vectors
from ctop_data.scenario import Scenario
from dctop.reports.drawing import COLOURS, GREY, Chart

WIDTH = 10_000  # of the sheet; whole numbers on it are fine enough to draw with
MARGIN = 0.03
ROOM_FOR_ROUTES = 0.2
MOST_NAMED_FCAS = 12
AIRPORT_RING_DEG = 0.25


@dataclass(frozen=True)
class Area:
    name: str
    negotiates: bool
    rings: list[Floats]
    label: Floats


@dataclass(frozen=True)
class Constraint:
    """An FCA that has a place."""

    name: str
    lines: list[Floats]
    label: Floats


@dataclass(frozen=True)
class MapLayout:
    """Equal-area, around the traffic's middle. x runs east and y south, as on a screen."""

    height: int
    areas: list[Area]
    paths: list[Floats]
    waypoints: Floats
    fcas: list[Constraint]

    @classmethod
    def of(cls, scenario: Scenario) -> "MapLayout":
        paths, shapes = scenario.paths, _shapes(scenario.boundaries)
        lat, lon = lat_lon(position_vectors(paths.lat, paths.lon).mean(axis=0))
        projection = Proj(proj="laea", lat_0=float(lat), lon_0=float(lon), ellps="WGS84")

        def project(lon_lat: Floats) -> Floats:
            x, y = projection(*lon_lat.T)
            return np.column_stack([x, -y]).clip(-2e7, 2e7)  # the antipode is infinitely far

        points = project(np.column_stack([paths.lon, paths.lat]))
        held = [shapely.get_coordinates(shapes[c]) for c in scenario.centres if c in shapes]
        low, high = _frame(points, project(np.vstack(held)) if held else points)
        size = (high - low + 1000) * (1 + 2 * MARGIN)
        size = np.maximum(size, size[::-1] * (1.3, 0.5))  # neither a tower nor a ribbon

        def place(projected: Floats) -> Floats:
            return np.asarray(np.round((projected - (low + high - size) / 2) * WIDTH / size[0]))

        areas = [
            Area(
                name,
                name in scenario.centres,
                [
                    place(project(shapely.get_coordinates(ring.segmentize(1))))
                    for ring in shapely.get_rings(shapely.get_parts(shape))
                ],
                place(project(shapely.get_coordinates(_middle(shape))))[0],
            )
            for name, shape in shapes.items()
        ]
        fcas = [
            Constraint(
                name,
                [place(project(shapely.get_coordinates(line.segmentize(1)))) for line in lines],
                place(project(shapely.get_coordinates(shapely.centroid(lines[0]))))[0],
            )
            for name, lines in _fca_lines(scenario).items()
        ]
        placed, bent = place(points), paths.bent()
        # Where the user gave tracks, a path's points are samples and not waypoints.
        waypoints = np.unique(placed, axis=0) if all(paths.route) else placed[:0]
        height = round(WIDTH * size[1] / size[0])
        drawn = place(project(np.column_stack([bent.lon, bent.lat])))
        return cls(height, areas, np.split(drawn, bent.start[1:-1]), waypoints, fcas)


def line_width(flights: int) -> float:
    return float(np.clip(9 / np.sqrt(flights), 0.25, 1.6))


def map_chart(scenario: Scenario, layout: MapLayout, agreed: bytes, label: str) -> Chart:
    figure = Figure(figsize=(7, 7 * layout.height / WIDTH + 0.3))
    axes = figure.add_subplot(xlim=(0, WIDTH), ylim=(layout.height, 0), aspect="equal")
    axes.set_axis_off()
    for area in layout.areas:
        for ring in area.rings:
            fill = "#fdf0d5" if area.negotiates else "#f6f7f9"
            axes.fill(*ring.T, facecolor=fill, edgecolor="#a8adb5", linewidth=0.6)
        x, y = area.label
        if 0.03 < x / WIDTH < 0.97 and 0.03 < y / layout.height < 0.97:
            style: dict[str, Any] = {"color": GREY, "size": 7}
            if area.negotiates:
                style = {"weight": "bold", "bbox": {"fc": "#ffffffe6", "lw": 0, "pad": 1}}
            axes.text(x, y, area.name, ha="center", va="center", zorder=5, **style)
    axes.scatter(
        layout.waypoints[:, 0], layout.waypoints[:, 1], s=2, color=GREY, linewidths=0, zorder=2
    )
    options, width = scenario.options, 0.7 * line_width(len(scenario.flights))
    layers = ("As filed", scenario.model.filed, "#444444", "--"), (label, agreed, COLOURS[0], "-")
    for name, bundle, colour, dashes in layers:
        lines = [layout.paths[path] for path in np.unique(options.path[options.chosen(bundle)])]
        drawn = LineCollection(lines, colors=colour, linestyles=dashes, linewidths=width, alpha=0.8)
        axes.add_collection(drawn, autolim=False)
        axes.plot([], [], color=colour, linestyle=dashes, label=name)
    for fca in layout.fcas:
        for line in fca.lines:
            axes.plot(*line.T, "-o", color=COLOURS[5], lw=2, ms=3, markevery=[0, -1], zorder=4)
        if len(layout.fcas) <= MOST_NAMED_FCAS:
            (x, y), box = fca.label, {"fc": "#ffffffe6", "lw": 0, "pad": 1}
            axes.text(x + 80, y, fca.name, color=COLOURS[5], size=7, bbox=box, zorder=6)
    if layout.fcas:
        axes.plot([], [], color=COLOURS[5], lw=2, label="FCA")
    if len(layout.waypoints):
        axes.plot([], [], ".", color=GREY, label="Waypoints of any option")
    figure.legend(loc="outside lower center", ncols=4)
    return Chart("map", "Routes as filed and as agreed.", figure)


def _frame(routes: Floats, centres: Floats) -> tuple[Floats, Floats]:
    """The corners around the centres. Routes that go far beyond them leave the sheet."""
    low, high = centres.min(axis=0), centres.max(axis=0)
    room = ROOM_FOR_ROUTES * (high - low)
    framed = np.vstack([centres, routes.clip(low - room, high + room)])
    return framed.min(axis=0), framed.max(axis=0)


def _shapes(boundaries: dict[str, Any]) -> dict[str, Any]:
    shapes = {name: shapely.geometry.shape(geometry) for name, geometry in boundaries.items()}
    return {name: shape for name, shape in shapes.items() if not shape.is_empty}


def _fca_lines(scenario: Scenario) -> dict[str, Any]:
    """A line as it is, an area's outline, or a ring around an airport."""
    lines = {}
    for fca in scenario.program.fcas if scenario.program else ():
        if fca.geometry:
            shape = shapely.geometry.shape(fca.geometry)
            shape = shape.buffer(AIRPORT_RING_DEG) if fca.airport else shape
            lines[fca.name] = shapely.get_parts(shape.boundary if shape.area else shape)
    return {name: parts for name, parts in lines.items() if len(parts)}


def _middle(shape: Any) -> Any:
    return shapely.get_point(shapely.maximum_inscribed_circle(shape, 0.05), 0)
