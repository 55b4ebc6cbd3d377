"""Repair a track where its receiver has given too many positions, or too few.

Samples have the columns of `track_rows`, and are sorted by option and then by time.
"""

from pathlib import Path

import numpy as np

from ctop_data import limits
from ctop_data.airspace.geometry import KM_PER_NM, bearing_deg, distance_km, travel
from ctop_data.arrays import Floats, Ints
from ctop_data.errors import Findings, InputError, counted, some
from ctop_data.flights.ragged import runs
from ctop_data.flights.track_rows import HEADING, LAT, LINE, LON, OPTION, SPEED, TIME
from ctop_data.flights.trajectories import FASTEST_KT, legs_flown

STRAIGHT = 0.7  # of its own speed; over a gap that it crosses more slowly, a flight has turned
LEAST_KT = 50
LEAST_STEP_S = 30.0
BLUR_KM = 1.0  # of a position, beside how far an aircraft flies within the last digit of its time
AIRLINER_KT = 650


def one_at_a_time(samples: Floats, file: Path | str, findings: Findings) -> Floats:
    """Keep one of the rows that share an option, a centre and a time, if they are in one place."""
    is_twin = (np.diff(samples[:, :LAT], axis=0, prepend=np.nan) == 0).all(axis=1)
    twins = np.flatnonzero(is_twin)
    apart_km = distance_km(*samples[twins - 1, LAT:HEADING].T, *samples[twins, LAT:HEADING].T)
    digit_s = 1 if (samples[:, TIME] % 60).any() else 60
    is_far = apart_km > BLUR_KM + AIRLINER_KT * KM_PER_NM * digit_s / 3600
    for twin, km in zip(twins[is_far], apart_km[is_far], strict=True):
        first, second = sorted(samples[twin - 1 : twin + 1, LINE].astype(int).tolist())
        problem = f"row {first} has the same option, centre and time, but is {km:,.0f} km away"
        findings.fault(InputError(problem, "delete one", file, second))
    for which, why in ((apart_km == 0, "place and time"), (apart_km > 0, "time")):
        if len(lines := _lines(samples, twins[which & ~is_far])):
            rows = counted(len(lines), "row")
            findings.note(
                f"{file}: left out {rows} with the same {why} as another: row {some(lines)}"
            )
    return np.asarray(samples[~is_twin])


def bridged(samples: Floats, file: Path | str, findings: Findings) -> Floats:
    """Add rows across each long gap over which the aircraft must have flown nearly straight."""
    before, after = samples[:-1], samples[1:]
    is_leg, is_flown, usual_s = legs_flown(*samples[:, [OPTION, TIME, LAT, LON]].T)
    gap_s = after[:, TIME] - before[:, TIME]
    km = distance_km(*before[:, LAT:HEADING].T, *after[:, LAT:HEADING].T)
    kt = km / KM_PER_NM * 3600 / gap_s.clip(1e-9)
    least_kt = (STRAIGHT * (before[:, SPEED] + after[:, SPEED]) / 2).clip(LEAST_KT)
    gaps = np.flatnonzero(is_leg & ~is_flown & (least_kt <= kt) & (kt <= FASTEST_KT))
    parts = (gap_s[gaps] // max(usual_s, LEAST_STEP_S)).astype(np.int64)
    if not len(gaps) or len(samples) + parts.sum() > limits.MAX_SAMPLES:
        return samples
    which, nth = runs(parts - 1)
    gap, share = gaps[which], (nth + 1) / parts[which]
    added = before[gap] + share[:, None] * (after[gap] - before[gap])
    start, end = before[gap, LAT:HEADING].T, after[gap, LAT:HEADING].T
    added[:, LAT], added[:, LON] = travel(
        start[0], start[1], bearing_deg(*start, *end), share * km[gap]
    )
    added[:, HEADING] = bearing_deg(added[:, LAT], added[:, LON], *end)
    added[:, LINE] = before[gap, LINE]
    findings.note(f"{file}: {_gaps_text(samples, gaps)}, is flown as a straight line")
    return np.insert(samples, gap + 1, added, axis=0)


def note_unflown(samples: Floats, file: Path | str, findings: Findings) -> None:
    """Say which parts of the tracks are not flown, since they are no legs of a flight."""
    is_leg, is_flown, _ = legs_flown(*samples[:, [OPTION, TIME, LAT, LON]].T)
    if len(gaps := np.flatnonzero(is_leg & ~is_flown)):
        gap_s = np.diff(samples[:, TIME])
        findings.note(
            f"{file}: {_gaps_text(samples, gaps)}, is not flown, which is "
            f"{gap_s[gaps].sum() / gap_s[is_leg].sum():.0%} of the tracks' time; there the "
            "aircraft has turned, stood, jumped, or left the centres that the rows name"
        )
    _, first, count = np.unique(samples[:, OPTION], return_index=True, return_counts=True)
    if len(lone := _lines(samples, first[count == 1])):
        findings.note(
            f"{file}: row {some(lone)} is the only row of its track, so there is nothing to fly"
        )


def _gaps_text(samples: Floats, gaps: Ints) -> str:
    minutes = (samples[gaps + 1, TIME] - samples[gaps, TIME]).sum() / 60
    count, rows = counted(len(gaps), "gap"), some(_lines(samples, gaps))
    return f"a total of {minutes:,.0f} min in {count}, after row {rows}"


def _lines(samples: Floats, which: Ints) -> list[int]:
    return sorted({*samples[which, LINE].astype(int).tolist()})
