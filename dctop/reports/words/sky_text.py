"""The background and the sectors in words."""

from ctop_data.errors import counted
from ctop_data.scenario import Scenario

EMPTY_SKY = "The sky is otherwise empty, which flatters any gain; --background adds other flights."
THIN_SKY = (
    "The negotiating centres have little other traffic. Unless the scenario has all their flights, "
    "that flatters any gain."
)


def sky_sentences(scenario: Scenario) -> list[str]:
    """Say in a line what else is in a scenario's sky."""
    if not scenario.centres:
        return []
    sectors, background = scenario.sectors, scenario.background
    parts = [counted(len(background.flights), "background flight")] if background else []
    if sectors:
        negotiating = int((sectors.seats(scenario.centres) >= 0).sum())
        kind = "made-up sector" if sectors.made_up else "sector"
        parts.append(f"{counted(len(sectors.names), kind)}, {negotiating:,} in those centres")
    return [*([", and ".join(parts)] if parts else []), *([] if background else [EMPTY_SKY])]
