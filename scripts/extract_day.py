"""Make ctop_data/builtin/flights-2008.csv.gz from a day of BTS's on-time data.

The day must have the headings of the 2009 Data Expo, such as CRSDepTime and UniqueCarrier.

python scripts/extract_day.py 2008-04-28.csv.gz ctop_data/builtin/flights-2008.csv.gz
"""

import argparse
import gzip
from pathlib import Path

import airportsdata
import pandas as pd


def compact(source: Path) -> bytes:
    """The flights that flew within the contiguous United States, with the columns that are used."""
    table = pd.read_csv(source)
    airports = airportsdata.load("IATA")
    contiguous = {code for code, airport in airports.items() if airport["icao"].startswith("K")}
    table = table[table.Origin.isin(contiguous) & table.Dest.isin(contiguous)]
    table = table[table.Cancelled == 0]
    date = pd.to_datetime({"year": table.Year, "month": table.Month, "day": table.DayofMonth})
    of_day = pd.to_timedelta(table.CRSDepTime // 100 * 60 + table.CRSDepTime % 100, "min")
    columns = {
        "departure": (date + of_day).dt.strftime("%Y-%m-%d %H:%M"),
        "origin": table.Origin,
        "destination": table.Dest,
        "flight": table.UniqueCarrier + table.FlightNum.astype(str),
        "tail": table.TailNum,
        "block_min": table.CRSElapsedTime.astype("Int64"),
        "dep_delay": table.DepDelay.astype("Int64"),
    }
    text = pd.DataFrame(columns).sort_values([*columns]).to_csv(index=False)
    return gzip.compress(text.encode(), mtime=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    given = parser.parse_args()
    given.target.write_bytes(compact(given.source))


if __name__ == "__main__":
    main()
