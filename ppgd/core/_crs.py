"""Reference systems, through pyproj.

A window's `crs` is always the system that its positions are in. For a pattern read in degrees, or in a
projection that distorts, that is a local plane. Its WKT also holds the user's own system, so the way back
needs nothing but the window.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from ppgd.core._errors import InputError
from ppgd.core._types import Array

EARTH = "EPSG:4326"
"""Longitude and latitude on WGS 84."""
SKY = (
    'GEOGCRS["Sky",DATUM["Sky",ELLIPSOID["Sky",57.29577951308232,0]],CS[ellipsoidal,2],'
    'AXIS["longitude",east],AXIS["latitude",north],ANGLEUNIT["degree",0.0174532925199433]]'
)
"""Angles on the sky: a sphere of radius 180/π, on which lengths come out in degrees."""
PLANAR = "planar"
"""In place of a system: the coordinates are on a plane, whatever they look like."""

_PLANE = "Local plane, for longitudes from"
_MOST_DISTORTION = 0.01
_NAMES_A_FILE = re.compile(r"grids\s*=(?!@null)|init\s*=(?!epsg:\d)|(file|model)\s*=|PARAMETERFILE", re.I)


@lru_cache(64)
def _parsed(crs: str | None) -> Any:
    """pyproj's CRS. None for a label that PROJ does not know, which is then only compared as text."""
    if crs is None:
        return None
    import pyproj

    if _NAMES_A_FILE.search(crs):
        raise InputError(f"The reference system {crs!r:.80} refers to another file. Use its EPSG code.")
    # PROJ takes free text as a search among the names of systems, and "local" would find one.
    if not re.search(r"[:=\[{]|^\d+$|^(WGS|NAD|ETRS) ?\d\d", crs, re.I):
        return None
    try:
        return pyproj.CRS(re.sub(r"(?i)^\+init=(epsg:\d+)$", r"\1", crs))
    except (pyproj.exceptions.CRSError, ValueError):
        return None


def crs_name(crs: str | None) -> str | None:
    """A system's code if it has one, else the text as given. None if it has no place on a globe.

    >>> crs_name("urn:ogc:def:crs:EPSG::32630"), crs_name("my grid")
    ('EPSG:32630', None)
    """
    system = _parsed(crs)
    # Older GeoPackages call the lack of a system "Undefined geographic SRS".
    if system is None or "Undefined" in system.name or not (system.is_geographic or system.is_projected):
        return None
    return ":".join(code) if (code := system.to_authority(min_confidence=90)) else crs


def is_geographic(crs: str | None) -> bool:
    """Whether the system `crs` is in degrees."""
    return (system := _parsed(crs)) is not None and system.is_geographic


def in_degrees(crs: str | None, coordinates: Array) -> bool:
    """Whether `crs` is in degrees, and `coordinates` can be. Programs label planar GeoJSON so by default."""
    return is_geographic(crs) and bool(np.abs(coordinates).max() <= 360)


def is_local_plane(crs: str | None) -> bool:
    """Whether `crs` was made by `local_plane`."""
    return crs is not None and crs.startswith(f'PROJCRS["{_PLANE}')


def same_crs(one: str | None, other: str | None) -> bool:
    """Whether coordinates in `one` hold in `other`. They are taken to, if either is None."""
    if one is None or other is None or one == other:
        return True
    system = _parsed(one)
    return system is not None and system.equals(_parsed(other), ignore_axis_order=True)


def own_crs(crs: str | None) -> str | None:
    """The system that the user gave: the one under `crs` if that is a local plane, or else `crs`."""
    if not is_local_plane(crs) or (plane := _parsed(crs)) is None or plane.source_crs is None:
        return crs
    return plane.remarks or (SKY if plane.source_crs.name == "Sky" else crs_name(plane.source_crs.to_wkt()))


def distorts(crs: str | None, points: Array) -> bool:
    """Whether lengths among the `n × 2` points are not true in `crs`: it is in degrees, or 1% off there."""
    if (system := _parsed(crs)) is None or not system.is_projected or is_local_plane(crs):
        return in_degrees(crs, points)
    # Steps of one unit in eight directions, at points throughout and at the outermost.
    some = np.vstack([points[:: len(points) // 50 + 1], points[points.argmin(0)], points[points.argmax(0)]])
    turns = np.linspace(0, np.pi, 8, endpoint=False)
    starts, steps = (
        some.repeat(8, axis=0),
        np.tile(np.column_stack([np.cos(turns), np.sin(turns)]), (len(some), 1)),
    )
    ends = np.hstack([_angles(own, str(crs)) for own in (starts, starts + steps)])
    true = system.get_geod().inv(*ends.T, radians=True)[2]
    return bool((np.abs(true / system.axis_info[0].unit_conversion_factor - 1) > _MOST_DISTORTION).any())


def _angles(points: Array, crs: str) -> Array:
    """Longitudes and latitudes in radians, on the globe of `crs`."""
    globe = _parsed(crs).to_2d().geodetic_crs
    own = points if is_geographic(crs) else transform(points, crs, globe.to_wkt())
    return own * globe.axis_info[0].unit_conversion_factor


def local_plane(crs: str, points: Array, source: str, from_zero: bool = False) -> tuple[str, float]:
    """Lambert's equal-area plane amid `points`, as WKT, and the largest share by which it distorts a length.

    `source` names the points if they are spread too wide. `from_zero` returns longitudes from 0 to 360.
    """
    from pyproj import CRS
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

    lon, lat = (angles := _angles(points, crs)).T
    if not (np.degrees(np.abs(angles)) <= (720, 90 + 1e-9)).all():
        system = "degrees, with longitude first" if is_geographic(crs) else crs[:60]
        x, y = np.abs(points).max(axis=0)
        raise InputError(f"{source} is taken to be in {system}, but x reaches {x:.10g} and y {y:.10g}.")
    rays = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = centre = (rays.min(axis=1) + rays.max(axis=1)) / 2
    reach = np.arccos(np.clip((centre @ rays).min() / (np.linalg.norm(centre) or 1), -1, 1))
    distortion = float(1 / np.cos(reach / 2) - 1)
    if distortion > _MOST_DISTORTION:
        raise InputError(
            f"{source} is too large for a plane: it reaches {np.degrees(reach):.0f}° from its centre, where "
            f"the distortion of lengths is {min(distortion, 9.99):.1%}; the limit is {_MOST_DISTORTION:.0%}. "
            "Take a smaller region, split it with --by and --window auto, or give --crs planar to take the "
            "coordinates as they are."
        )
    origin = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(6).tolist()
    plane = ProjectedCRS(
        LambertAzimuthalEqualAreaConversion(*origin),
        name=f"{_PLANE} {0 if from_zero else -180}",
        geodetic_crs=_parsed(crs).to_2d().geodetic_crs,
    )
    remarks = {} if is_geographic(crs) else {"remarks": crs}
    return (CRS.from_json_dict(plane.to_json_dict() | remarks) if remarks else plane).to_wkt(), distortion


def transform(points: Array, source: str | None, target: str | None) -> Array:
    """The `n × 2` points, east first, in another system; infinite out of its reach. PROJ stays offline."""
    if same_crs(source, target):
        return points
    import pyproj

    networked = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        mapping = pyproj.Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
        moved = np.array(mapping.transform(*points.T))
        if not is_local_plane(source):
            return moved.T
        # PROJ's inverse is a series, good to a millimetre. One correction gives the user's digits back.
        back = np.array(mapping.transform(moved[0], moved[1], direction="INVERSE"))
        x, y = np.round(mapping.transform(*(2 * points.T - back)), 12 if is_geographic(target) else 7)
        from_zero = is_geographic(target) and f'{_PLANE} 0"' in str(source)
        return np.column_stack([x % 360 if from_zero else x, y])
    except pyproj.exceptions.ProjError:
        names = " and ".join(
            "the sky" if crs == SKY else f"{crs:.60}" for crs in map(own_crs, (source, target))
        )
        raise InputError(f"There is no way between the reference systems {names}.") from None
    finally:
        pyproj.network.set_network_enabled(networked)


def unwrapped(degrees: Array) -> Array:
    """The `n × 2` longitudes and latitudes, without the jump if they lie across the 180th meridian.

    >>> unwrapped(np.array([[179.0, 0], [-179, 1]]))[:, 0]
    array([179., 181.])
    """
    lon = degrees[:, 0]
    joined = lon - 360 * np.round((lon - lon[0]) / 360)
    across = 0 < np.ptp(joined) < 120 and np.abs(degrees).max() <= 360
    return np.column_stack([joined, degrees[:, 1]]) if across else degrees
