"""Which column of one table of points goes with which of the other, going by their names."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeAlias

Names: TypeAlias = Sequence[Hashable]

_LATITUDE = {"lat", "latitude", "latitud", "latitudine", "breitengrad"}
_LATITUDE |= {"breedtegraad", "широта", "緯度", "纬度", "위도"}
_LONGITUDE = {"lon", "lng", "long", "longitude", "longitud", "longitudine", "längengrad"}
_LONGITUDE |= {"lengtegraad", "долгота", "経度", "经度", "경도"}
_NAMES_SHOWN = 6


class Aligned(NamedTuple):
    """The places of the columns to read from each table, in corresponding order."""

    x: list[int]
    y: list[int]
    note: str | None = None
    """For the user, if the names did not settle it."""


def geographic(names: Names) -> tuple[list[int], list[int]] | None:
    """The places of the columns named like a latitude, and like a longitude, if there are both."""
    latitudes, longitudes = _named_like(names)
    return (latitudes, longitudes) if latitudes and longitudes else None


def latitude_and_longitude(names: Names, table: str) -> list[int]:
    """The places of these two, in this order. Two columns with other names are taken as they are.

    Raises ValueError, which calls the table `table`, if the names leave it open.
    """
    latitudes, longitudes = _named_like(names)
    if len(latitudes) == len(longitudes) == 1:
        return latitudes + longitudes
    if len(names) == 2 and len(latitudes) + len(longitudes) < 2:
        return [1, 0] if latitudes == [1] or longitudes == [0] else [0, 1]
    raise ValueError(
        f"haversine takes one latitude and one longitude, but the columns of {table} are "
        f"{listed(names)}; keep just those two"
    )


def align(x: Names, y: Names, tables: tuple[str, str] = ("x", "y")) -> Aligned:
    """Matches columns by name, whatever their case, or by position if no name is shared.

    `lat` goes with `Latitude`, and `lng` with `lon`. Raises ValueError if only some names are
    shared, or a repeated name leaves the order open. Messages call the two tables `tables`.
    """
    in_order = Aligned(list(range(len(x))), list(range(len(y))))
    loose = _keys(x), _keys(y)
    for ours, theirs in (list(x), list(y)), loose:
        if ours == theirs:
            return in_order
        place = {key: k for k, key in enumerate(theirs)}
        if len(ours) == len(theirs) == len(place) and set(ours) == set(place):
            return in_order._replace(y=[place[key] for key in ours])
    if not (_has_names(x) and _has_names(y)):
        return in_order
    shared = set(loose[0]) & set(loose[1])
    if not shared and set(x).isdisjoint(y):
        left, right = _distinctions(x), _distinctions(y)
        if left != right and len(set(left)) == len(left) and sorted(left) == sorted(right):
            order = list(map(right.index, left))
            return in_order._replace(
                y=order,
                note=f"the columns {listed(x)} of {tables[0]} are matched with "
                f"{listed([y[k] for k in order])} of {tables[1]}",
            )
        return in_order._replace(
            note=f"the columns of {tables[0]} ({listed(x)}) and of {tables[1]} ({listed(y)}) "
            "have different names, so they are matched by position"
        )
    faults = [
        f"only {table} has {listed(own)}"
        for table, names, keys in zip(tables, (x, y), loose, strict=True)
        if (own := [name for name, key in zip(names, keys, strict=True) if key not in shared])
    ]
    raise ValueError(
        f"the columns of {tables[0]} and {tables[1]} cannot be matched by name: "
        + (", and ".join(faults) or f"a name is repeated in {listed(x)} or in {listed(y)}")
    )


def listed(names: Names) -> str:
    """Words some names for a message."""
    return ", ".join(map(repr, names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)


def _has_names(names: Names) -> bool:
    """A table with no header has its columns numbered, as pandas or polars does it."""
    places = list(range(len(names)))
    return list(names) not in (places, [f"column_{k}" for k in places])


def _named_like(names: Names) -> tuple[list[int], list[int]]:
    """A word of the name decides, as in `stop_lat`, `Lat (deg)` and `decimalLatitude`."""
    words = [set(_words(name)) for name in names]
    latitudes, longitudes = (
        [k for k, own in enumerate(words) if own & wanted and not own & other]
        for wanted, other in ((_LATITUDE, _LONGITUDE), (_LONGITUDE, _LATITUDE))
    )
    if latitudes or longitudes:
        return latitudes, longitudes
    # Within a word it takes both, as in `gpslat` and `gpslon`.
    plain = [str(name).lower() for name in names]
    place = {name: k for k, name in enumerate(plain)}
    for k, name in enumerate(plain):
        if "lat" in name:
            twins = {name.replace("lat", part) for part in ("lon", "long", "lng")}
            twins.add(name.replace("latitude", "longitude"))
            if found := sorted(place[twin] for twin in twins - {name} if twin in place):
                latitudes.append(k)
                longitudes += found
    return latitudes, longitudes


def _words(name: Hashable) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def _distinctions(names: Names) -> list[tuple[str, ...]]:
    """Each name without the words that all have, which leaves `x` of `home_x`."""
    words = list(map(_words, names))
    common = set(words[0]).intersection(*words)
    return [tuple(word for word in own if word not in common) for own in words]


def _keys(names: Names) -> list[Hashable]:
    keys: list[Hashable] = [
        " ".join(str(name).casefold().replace("_", " ").split()) for name in names
    ]
    for role, places in enumerate(geographic(names) or ()):
        if len(places) == 1:
            keys[places[0]] = role
    return keys
