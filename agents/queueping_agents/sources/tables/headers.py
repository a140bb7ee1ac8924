"""What a column's name says, and which column a typed name means."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from queueping import InputError
from queueping_agents.sources.files import listed, shown, tidy
from queueping_agents.sources.options import TimeUnit


def _by_word(**units: str) -> dict[str, TimeUnit]:
    return {word: unit for unit, words in units.items() for word in words.split()}  # type: ignore[misc]


# These can mean nothing else, wherever they stand.
_PLAIN = _by_word(
    ns="nanos nanoseconds",
    us="μs micros microseconds",
    ms="ms msec msecs millis milliseconds",
    s="sec secs seconds sekunden secondes segundos secondi",
    min="mins minutes minuten minutos minuti",
    h="hr hrs hours stunden heures horas",
    d="days tage jours dias días giorni",
)
# These may be other words where they start a name: min_wait is a minimum, unlike min_waited.
_SHORT = _by_word(ns="ns", us="us", s="s", min="min", h="h", d="d")
_SINGULAR = _by_word(ms="millisecond", s="second", min="minute", h="hour")
_UNITS = _PLAIN | _SHORT

_PLURAL_MARK = re.compile(r"(second|minute|hour|day|sec|min|hr)\(s\)", re.IGNORECASE)
_GLUED = re.compile(r"((?:milli|micro|nano)?seconds|minutes|hours)")
_LINKS = {"waited", "waiting", "spent", "in", "of", "on", "since", "to", "until"}
_SET_APART = re.compile(r"(?:[(\[]|\bin\b)\s*(?=([^\W_]+))")
_NO_UNIT = re.compile(r"\b(12|24|after|business|office|opening|working) h(ou)?rs?\b")
# Case, spacing and these marks are only spelling. Any other sign is part of a name's meaning.
_SIGN = re.compile(r"[^\w\s.,:;'\"()\[\]/-]")


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _PLURAL_MARK.sub(r"\1s", tidy(name)))
    return re.findall(r"[^\W_]+|%", spaced.casefold())


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without case, punctuation or the unit that it ends in: `Wait (min)` is wait."""
    parts = words(name)
    return "".join(parts[:-1] if len(parts) > 1 and parts[-1] in _UNITS else parts)


def bare(name: str) -> str:
    """Likewise, wherever the unit stands: `Minutes waited` is waited."""
    parts = words(name)
    if not unit_of(name):
        return "".join(parts)
    return "".join(word for word in parts if word not in _UNITS and word != "in")


def unit_of(name: str) -> TimeUnit | None:
    """The one unit that a name gives. One in brackets or after "in" outranks the others."""
    parts = _GLUED.sub(r" \1 ", " ".join(words(re.sub("['’]s\\b", "", name)))).split()
    if not parts:
        return None
    anywhere = _UNITS | _SINGULAR
    marked = _SET_APART.findall(_PLURAL_MARK.sub(r"\1s", tidy(name)).casefold().replace("_", " "))
    inner = _NO_UNIT.sub("", " ".join(parts)).split()
    last = parts[-1] if len(parts) > 1 and parts[-2] not in ("12", "24") else ""
    within = {
        anywhere[word]
        for at, (word, after) in enumerate(pairwise([*inner, ""]))
        if word in _PLAIN
        or (at and word in ("min", "s", "h"))
        or (word in anywhere and word != "us" and after in _LINKS)
    }
    for found in (
        {anywhere[word] for word in marked if word in anywhere},
        {anywhere[last]} if last in _UNITS and last in inner[-1:] else set(),
        within,
        {anywhere[last]} if last in anywhere else set(),
    ):
        if len(found) == 1:
            return found.pop()
    return None


def unit_named(cell: str) -> TimeUnit | None:
    """The unit that a cell holds and nothing else, as in a row of units under the header."""
    return _UNITS.get(key(cell))


def find_column(option: str, typed: str, names: Sequence[str], width: int) -> int:
    """A number counted from 1, or a name: as it is, in another case, or in another spelling."""
    typed = tidy(typed)
    if typed.isdecimal() and len(typed) < 10 and 1 <= int(typed) <= width:
        return int(typed) - 1
    signs, unit = set(_SIGN.findall(typed)), unit_of(typed)

    def is_alike(name: str) -> bool:
        same_unit = unit in (None, unit_of(name))
        return bool(key(typed)) and key(name) == key(typed) and same_unit and signs <= set(name)

    for fits in (typed.__eq__, lambda name: name.casefold() == typed.casefold(), is_alike):
        if matches := [at for at, name in enumerate(names) if fits(name)]:
            return only(option, typed, matches)
    raise InputError(f"{option}: there is no column {shown(typed)}. {choices(names, width)}")


def only(option: str, name: str, matches: list[int]) -> int:
    if len(matches) > 1:
        numbers = " and ".join(str(at + 1) for at in matches[:10])
        raise InputError(f"columns {numbers} are each named {shown(name)}; give {option} a number")
    return matches[0]


def choices(names: Sequence[str], width: int) -> str:
    if not names:
        return f"With no header, its columns are numbered 1 to {width}"
    return f"Its columns, numbered from 1, are {listed(names, 40)}"
