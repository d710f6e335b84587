"""Times and numbers as the dashboard writes them."""

from datetime import datetime
from zoneinfo import ZoneInfo


def duration(hours: float) -> str:
    minutes = round(hours * 60)
    if hours * 60 < 1:
        return f"{hours * 3600:.0f} s"
    if minutes < 60:
        return f"{minutes} min"
    if minutes < 48 * 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    days, rest = divmod(round(hours), 24)
    return f"{days} d {rest} h".removesuffix(" 0 h")


def moment(time_utc: float | str, zone: str, layout: str = "%Y-%m-%d %H:%M") -> str:
    """From seconds or ISO text, in the bench's time zone."""
    if isinstance(time_utc, str):
        time_utc = datetime.fromisoformat(time_utc).timestamp()
    try:
        return datetime.fromtimestamp(time_utc, ZoneInfo(zone)).strftime(layout)
    except (OverflowError, OSError, ValueError):
        return "far in the future"


def number(value: float | None, layout: str) -> str:
    return "–" if value is None else format(value, layout).replace("-", "−")


def chance(probability: float) -> str:
    """No forecast is certain."""
    return (
        "<1 %"
        if probability < 0.01
        else ">99 %"
        if probability > 0.99
        else (f"{100 * probability:.0f} %")
    )


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
