"""Made-up airlines for the built-in day, which names none. They are guessed from hubs of 2001."""

import hashlib

HUBS = {
    "AAL": "KDFW KORD KMIA KJFK",
    "AWE": "KPHX KLAS KCMH",
    "COA": "KEWR KIAH KCLE",
    "DAL": "KATL KCVG KSLC",
    "NWA": "KMSP KDTW KMEM",
    "SWA": "KBWI KMDW KBNA KHOU KDAL KISP",
    "TWA": "KSTL",
    "UAL": "KORD KDEN KIAD KSFO KLAX",
    "USA": "KPIT KCLT KPHL KDCA",
}


def guessed_airline(flight: str, origin: str, destination: str, draw: int = 0) -> str:
    """One that has a hub at either end, or else any. The flight's name and `draw` pick which."""
    at_a_hub = [name for name, hubs in HUBS.items() if {origin, destination} & {*hubs.split()}]
    among = at_a_hub or [*HUBS]
    digest = hashlib.sha256(f"{draw} {flight}".encode()).digest()
    return f"{among[int.from_bytes(digest) % len(among)]} (made up)"
