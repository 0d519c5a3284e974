"""Times, durations and lists as a planner writes them."""

import re
from collections.abc import Iterable

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def number(value: float, digits: int = 3) -> str:
    """At most `digits` decimals, and no trailing zeros."""
    text = f"{value:.{digits}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def clock(seconds: float, *, short: bool = False, digits: int = 0) -> str:
    """08:05:30; with `short`, 08:05 on the whole minute. Hours go on past 24."""
    minutes, rest = divmod(round(abs(seconds), digits), 60)
    hours, minutes = divmod(int(minutes), 60)
    text = f"{'-' if round(seconds, digits) < 0 else ''}{hours:02}:{minutes:02}"
    if short and not rest:
        return text
    return f"{text}:{'0' if rest < 10 else ''}{number(rest, digits)}"


def duration(seconds: float, digits: int = 1) -> str:
    """45 s, or 6:40 from a minute up, or 1:06:40 from an hour up."""
    if round(seconds, digits) < 60:
        return f"{number(seconds, digits)} s"
    return clock(seconds, digits=digits).removeprefix("00:").removeprefix("0")


def listed(items: Iterable[str], last: str = "and") -> str:
    """a, b and c."""
    words = list(items)
    return f" {last} ".join([", ".join(words[:-1]), words[-1]]) if words[1:] else "".join(words)


def counted(count: float, noun: str) -> str:
    """1 border, 2 borders."""
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def periods_on(name: str, laps: int) -> str:
    """A train's copy: A (one period later)."""
    if not laps:
        return name
    count = "one period" if abs(laps) == 1 else f"{abs(laps)} periods"
    return f"{name} ({count} {'later' if laps > 0 else 'earlier'})"


def lap_name(name: str, laps: int) -> str:
    """The same in short: A +1P."""
    return f"{name} {laps:+}P"


def printable(text: str) -> str:
    """The text with a visible stand-in for each character that could steer a terminal."""
    return _CONTROL.sub("\ufffd", text)
