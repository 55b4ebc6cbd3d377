"""What a map of a result shows: each centre's change, and the hot spots before and after."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, to_hex

from ctop_data.arrays import Floats
from ctop_data.program.fca import Fca
from dctop.reports.figures.canvas import WIDTH, Canvas
from dctop.reports.summary import RunSummary, trusted_flown
from dctop.reports.words.text import baseline_name
from dctop.runs.flown import departure_errors_s, lateness_s, why_not_flyable
from dctop.runs.result import Result

FEW_FLIGHTS = 100  # more routes than these make a tangle
FEW_FCAS = 12  # that can be named
NO_CHANGE = "#f7f7f7"
SHADES = LinearSegmentedColormap.from_list("change", ["#3f93c9", NO_CHANGE, "#e6842e"])
FULL_SHADE, DILUTED_SHADE = 0.75, 0.25  # the change of the deepest colour; among a background
CELLS = 160  # across a picture of hot spots
BLUR_KM = 25
FLIGHTS_FOR_HOT_SPOTS, MOST_DRAWS = 2000, 10


@dataclass(frozen=True)
class Overview:
    canvas: Canvas
    summary: RunSummary

    @property
    def result(self) -> Result:
        return self.summary.result

    @property
    def changes_title(self) -> str:
        what = "workload, as flown" if trusted_flown(self.result) else "cost, as planned"
        return f"Change in {what}, against {baseline_name(self.result).noun}"

    @property
    def fcas(self) -> tuple[Fca, ...]:
        program = self.canvas.scenario.program
        return tuple(fca for fca in program.fcas if fca.geometry) if program else ()

    @cached_property
    def hot_spots(self) -> dict[str, Floats]:
        """Pictures of where traffic converges, by title, on one scale. Coarse tracks give none."""
        from ctop_data.cost.jit import in_threads

        if why_not_flyable(self.canvas.scenario):
            return {}
        heat = np.array(in_threads(self._heat, self.summary.plans))
        if not heat.any():
            return {}
        level = (heat / np.quantile(heat[heat > 0], 0.998)).clip(0, 1) ** 0.7
        images = colormaps["inferno_r"](0.1 + 0.75 * level)
        images[..., 3] = (2.5 * level).clip(0, 1)
        before = {baseline_name(self.result).heading: images[0]}
        return before | {"Agreed": images[1]} if self.result.applies else before

    def _heat(self, bundle: bytes) -> Floats:
        from scipy.ndimage import gaussian_filter

        from ctop_data.models.flown import converging

        canvas, scenario = self.canvas, self.canvas.scenario
        draws = min(max(1, FLIGHTS_FOR_HOT_SPOTS // scenario.all_flights), MOST_DRAWS)
        heat = np.zeros((round(CELLS * canvas.height / WIDTH), CELLS))
        for error_s in departure_errors_s(scenario, scenario.cost.departure_error_min, draws, 0):
            lat, lon, values = converging(scenario, bundle, lateness_s(scenario, bundle, error_s))
            x, y = canvas.place(np.column_stack([lon, lat])).T
            bounds = (0, canvas.height), (0, WIDTH)
            heat += np.histogram2d(y, x, heat.shape, bounds, weights=values)[0]
        return np.asarray(
            gaussian_filter(heat, max(0.8, BLUR_KM * 1000 * CELLS / canvas.size_m[0]))
        )


def full_shade(canvas: Canvas) -> float:
    return DILUTED_SHADE if canvas.scenario.background else FULL_SHADE


def shade(change: float | None, canvas: Canvas) -> str:
    return to_hex(SHADES(0.5 + 0.5 * (change or 0) / full_shade(canvas)))


def line_width(routes: int) -> float:
    return float(np.clip(9 / np.sqrt(max(routes, 1)), 0.25, 1.4))
