"""Which airports belong to the centres that advisories name, and whose boundaries we lack.

It is an approximation: an airport belongs to the centre of its country that has the nearest of the
airports listed here.
"""

from functools import cache

from ctop_data.airspace.navdata import Point, km_between, world_airports

# By how a country's ICAO codes begin: its centres, each with airports that lie in it.
_CENTRES = {
    ("C",): {
        "CZVR": "CYVR CYYJ CYLW CYXS CYPR",
        "CZEG": "CYYC CYEG CYQU CYMM CYZF CYXY",
        "CZWG": "CYWG CYQR CYXE CYQT CYTH",
        "CZYZ": "CYYZ CYXU CYSB CYAM CYTS CYYB CYTR",
        "CZUL": "CYUL CYQB CYOW CYVO CYZV CYFB",
        "CZQM": "CYHZ CYQM CYFC CYYG CYQY",
        "CZQX": "CYYT CYQX CYDF CYYR",
    },
    ("MM",): {
        "MMEX": "MMMX MMGL MMAA MMVR MMOX MMLO",
        "MMTY": "MMMY MMCU MMTC MMRX",
        "MMZT": "MMMZ MMTJ MMHO MMSD MMPR",
        "MMID": "MMMD MMUN MMVA",
    },
    ("PA", "PF", "PO", "PP"): {"ZAN": "PANC"},
    ("PH",): {"ZHN": "PHNL"},
    ("TJ", "TI"): {"ZSU": "TJSJ"},
}
_OTHER_NAMES = {
    **{name[:3]: name for name in ("CZVR", "CZEG", "CZWG", "CZYZ", "CZUL")},
    "CZM": "CZQM",
    "CZX": "CZQX",
    "PAZA": "ZAN",
    "PHZH": "ZHN",
    "TJZS": "ZSU",
    "KZAN": "ZAN",
    "KZHN": "ZHN",
    "KZSU": "ZSU",
}


def centre_named(code: str) -> str | None:
    name = _OTHER_NAMES.get(code, code)
    return name if any(name in centres for centres in _CENTRES.values()) else None


@cache
def airports_of(centre: str) -> list[Point]:
    """The airports that are taken to be in this centre, each once, by its ICAO code."""
    prefixes, centres = next(item for item in _CENTRES.items() if centre in item[1])
    world = world_airports()
    listed = [(world[code][0].point, name) for name in centres for code in centres[name].split()]
    airports = (found[0].point for code, found in world.items() if code == found[0].point.name)
    return [
        airport
        for airport in airports
        if airport.name.startswith(prefixes) and len(airport.name) == 4 and airport.name.isalpha()
        if min(listed, key=lambda each: km_between(airport, each[0]))[1] == centre
    ]
