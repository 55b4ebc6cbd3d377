"""The printed map: the centres shaded by their change, beside the hot spots before and after."""

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from dctop.reports.figures.canvas import WIDTH, Canvas
from dctop.reports.figures.drawing import GREY, Chart, styled
from dctop.reports.figures.labels import Label, place_labels
from dctop.reports.figures.overview import FEW_FCAS, FEW_FLIGHTS, Overview, line_width, shade
from dctop.reports.words.text import baseline_name, percent

WIDTH_IN = 8.4
FCA_COLOUR = "#b2182b"


class MapFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show the figure, though pyplot knows nothing of it."""
        with styled(), io.BytesIO() as stream:
            self.savefig(stream, format="png", dpi=110)
            return stream.getvalue()


def map_chart(overview: Overview) -> Chart:
    canvas, spots = overview.canvas, overview.hot_spots
    aspect, share, band_in = canvas.height / WIDTH, 0.68 if spots else 1.0, 0.3
    height_in = share * WIDTH_IN * aspect + 2 * band_in
    figure = MapFigure(figsize=(WIDTH_IN, height_in))
    figure.set_layout_engine("none")
    band = band_in / height_in
    axes = panel(figure, canvas, (0.005, band, share - 0.01, 1 - 2 * band), overview.changes_title)
    labels = draw_centres(axes, canvas, overview.summary.centres)
    _routes(axes, overview)
    place_labels(axes, [*labels, *_fcas(axes, overview)])
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="lower left", ncols=3, borderaxespad=0.2)
    for nth, (title, image) in enumerate(spots.items()):
        box = share + 0.005, 0.5 - nth * (0.5 - band / 2), 0.99 - share, 0.5 - band
        small = panel(figure, canvas, box, f"{title}: hot spots")
        rings = [ring for area in canvas.areas for ring in area.rings]
        small.add_collection(LineCollection(rings, colors="#c4c8ce", linewidths=0.4, zorder=0))
        small.imshow(image, extent=(0, WIDTH, canvas.height, 0), interpolation="bilinear")
    return Chart("map", overview.changes_title, figure)


def panel(
    figure: Figure, canvas: Canvas, box: tuple[float, float, float, float], title: str
) -> Axes:
    axes = figure.add_axes(box, xlim=(0, WIDTH), ylim=(canvas.height, 0), xticks=[], yticks=[])
    axes.set(aspect="equal", anchor="N", autoscale_on=False)
    axes.spines[:].set(visible=True, color="#d1d5db")
    axes.set_title(title, loc="left", size=9, y=1, pad=4)
    return axes


def draw_centres(axes: Axes, canvas: Canvas, changes: Mapping[str, float | None]) -> list[Label]:
    """Draw the centres, shaded by any changes, and give their labels, the negotiating first."""
    labels = []
    for area in sorted(canvas.areas, key=lambda area: not area.negotiates):
        change, negotiates = changes.get(area.name), area.negotiates
        edge = {"edgecolors": "#374151" if negotiates else "#c4c8ce", "zorder": 1 + negotiates / 2}
        look = {"facecolors": shade(change, canvas), "linewidths": 0.6, **edge}
        axes.add_collection(PolyCollection(area.rings, **look))  # type: ignore[arg-type]
        if area.label is not None:
            text = area.name if change is None else f"{area.name}\n{percent(change)}"
            style = {"size": 8, "weight": "bold"} if negotiates else {"size": 7, "color": "#374151"}
            labels.append(Label(text, (area.label[0], area.label[1]), style, is_centred=True))
    return labels


def _routes(axes: Axes, overview: Overview) -> None:
    """Draw the changed flights' routes before and after, if they are few."""
    options, changed = overview.canvas.scenario.options, overview.summary.flights.route
    (before, after), heading = overview.summary.plans, baseline_name(overview.result).heading
    layers = (heading, before, GREY, "--"), ("Agreed", after, "#111827", "-")
    for name, bundle, colour, dashes in layers if 0 < len(changed) <= FEW_FLIGHTS else ():
        paths = np.unique(options.path[options.chosen(bundle)[changed]])
        lines, width = [overview.canvas.paths[at] for at in paths], 0.5 * line_width(len(changed))
        axes.add_collection(
            LineCollection(lines, colors=colour, linestyles=dashes, linewidths=width, label=name)
        )


def _fcas(axes: Axes, overview: Overview) -> list[Label]:
    """Draw the FCAs, and give their labels if they are few."""
    fcas, labels = overview.fcas, list[Label]()
    few, lines = len(fcas) <= FEW_FCAS, [overview.canvas.outline(fca) for fca in fcas]
    if not fcas:
        return labels
    every, width = [line for own in lines for line in own], 2 if few else 0.3
    axes.add_collection(LineCollection(every, colors=FCA_COLOUR, linewidths=width, label="FCA"))
    for fca, own in zip(fcas, lines, strict=True) if few else ():
        x, y = own[0].mean(axis=0)
        axes.plot(*own[0][[0, -1]].T, "o", color=FCA_COLOUR, markersize=3)
        labels.append(Label(fca.name, (x, y), {"color": FCA_COLOUR, "size": 7}))
    return labels
