"""The navigation data and the boundaries that a scenario is read against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ctop_data import builtin
from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.navdata import Navdata
from ctop_data.errors import Findings, InputError
from ctop_data.files.geojson import read_boundaries
from ctop_data.files.nasr import read_nasr
from ctop_data.files.spelling import identifier


@dataclass
class Geography:
    """Each part is read when first needed."""

    findings: Findings
    navdata_path: Path | None = None
    boundaries_path: Path | None = None
    wanted: Sequence[str] = ()

    @cached_property
    def navdata(self) -> Navdata:
        if self.navdata_path is None:
            return builtin.navdata()
        navdata = read_nasr(self.navdata_path, self.findings)
        return replace(navdata, stations=builtin.navdata().stations)

    @cached_property
    def airspace(self) -> Airspace:
        """From the boundaries if given, else from the navigation data, else the built-in."""
        path = self.boundaries_path
        if path is None or path == self.navdata_path:
            return self.navdata.airspace or builtin.airspace()
        if not (path.is_dir() or path.suffix.lower() in (".zip", ".csv")):
            return read_boundaries(path, [identifier(name) for name in self.wanted], self.findings)
        if airspace := read_nasr(path, self.findings).airspace:
            return airspace
        raise InputError("it has no ARB_SEG table", "give the whole NASR subscription", path)
