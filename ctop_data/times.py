"""Inside dctop, a time is seconds of Unix time."""

from datetime import UTC, datetime

DAY_S = 86_400


def unix_time(found: datetime) -> float:
    """A time with no zone is UTC."""
    return found.replace(tzinfo=found.tzinfo or UTC).timestamp()


def iso(unix_s: float) -> str:
    return datetime.fromtimestamp(round(unix_s), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
