"""Inside dctop, a time is seconds of Unix time."""

from datetime import UTC, datetime

DAY_S = 86_400


def unix_time(found: datetime) -> float:
    """Seconds of Unix time. A time with no zone is UTC."""
    return found.replace(tzinfo=found.tzinfo or UTC).timestamp()


def iso(unix_s: float) -> str:
    return datetime.fromtimestamp(round(unix_s), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def same_time_near(time_s: float, near_s: float) -> float:
    """Move a time by whole days to within twelve hours of another."""
    return near_s + (time_s - near_s + DAY_S / 2) % DAY_S - DAY_S / 2
