"""The parties' boundaries: ARTCCs, sectors or FIRs. A point belongs to at most one of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ctop_data.airspace.geometry import Floats, Ints
from ctop_data.errors import Findings

OUTSIDE = -1


@dataclass(frozen=True)
class Airspace:
    areas: Mapping[str, Any]  # shapely polygons in (lon, lat); where two overlap, the first wins

    @classmethod
    def of(cls, parts: Iterable[tuple[str, Any]], file: object, findings: Findings) -> "Airspace":
        """Repair each named polygon if need be, and join those of one name."""
        named: dict[str, list[Any]] = {}
        for name, part in parts:
            area = _across_the_date_line(part)
            if not area.is_valid:
                reason = shapely.is_valid_reason(area).partition("[")[0].lower()
                findings.note(f"{file}: repaired the boundary of {name} ({reason})")
                area = shapely.make_valid(area, method="structure", keep_collapsed=False)
            named.setdefault(name, []).append(area)
        return cls({name: shapely.union_all(areas) for name, areas in named.items()})

    @classmethod
    def of_outlines(cls, outlines: Mapping[str, Any]) -> "Airspace":
        return cls({name: shapely.geometry.shape(outline) for name, outline in outlines.items()})

    def locate(self, lat: Floats, lon: Floats, centres: Sequence[str]) -> Ints:
        """For each point, the index of the one of `centres` that holds it, or OUTSIDE."""
        found = np.full(len(lat), OUTSIDE)
        for name, area in self.areas.items():
            if name not in centres or area.is_empty:
                continue
            west, south, east, north = area.bounds
            x = np.where(lon > 0, lon - 360, lon) if west < -180 else lon
            near = (found == OUTSIDE) & (west <= x) & (x <= east) & (south <= lat) & (lat <= north)
            which = np.flatnonzero(near)
            shapely.prepare(area)
            found[which[shapely.intersects_xy(area, x[which], lat[which])]] = centres.index(name)
        return found

    def outlines(self) -> dict[str, Any]:
        """GeoJSON geometries, simplified for drawing."""
        return {name: area.simplify(0.02).__geo_interface__ for name, area in self.areas.items()}


def _across_the_date_line(area: Any) -> Any:
    """Move the eastern half of a ring that jumps the 180th meridian to below −180°."""
    rings = shapely.get_rings(shapely.get_parts(area))
    if all(abs(np.diff(shapely.get_coordinates(ring)[:, 0])).max() <= 180 for ring in rings):
        return area
    return shapely.transform(area, lambda xy: xy - np.outer(xy[:, 0] > 0, [360, 0]))
