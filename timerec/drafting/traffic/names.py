"""Stations by the names that people give."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from timerec.errors import InputError
from timerec.formats.published import Station
from timerec.formats.text.fields import folded, shown, spellings


def find_station(stations: Collection[Station], name: str, where: str) -> Station:
    """By its name, whatever the case and accents, or by one of its stop ids."""
    wanted = folded(name[:200])
    names = {folded(alias): station for station in stations for alias in station.aliases}
    names |= {folded(station.name): station for station in stations}
    if wanted in names:
        return names[wanted]
    for station in stations:
        if name in station.stop_ids:
            return station
    for station in stations:
        if not set(spellings(station.name)).isdisjoint(spellings(name[:200])):
            return station
    if namesakes := [station for key, station in names.items() if key.startswith(f"{wanted} (")][:6]:
        raise InputError(f"{where}: {shown(name)} could be {_either(namesakes)}")
    holding = sorted((key for key in names if wanted and wanted in key), key=lambda k: (k.index(wanted), len(k)))
    close = list(dict.fromkeys([*holding[:5], *get_close_matches(wanted, names, n=1 if holding else 3)]))
    hint = f"did you mean {_either(names[key] for key in close)}?" if close else "leave out --from and --to for a list"
    raise InputError(f"{where}: no train calls at a station named {shown(name)}; {hint}")


def _either(stations: Iterable[Station]) -> str:
    return " or ".join(repr(station.name) for station in stations)
