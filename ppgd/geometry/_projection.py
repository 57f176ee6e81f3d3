"""Reference systems, through pyproj.

A window's `crs` is always the system that its positions are in. For a pattern read in degrees, that is a
local plane, whose WKT also holds the user's own system: so the way back needs nothing but the window.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array, InputError, PointPattern, require_type

if TYPE_CHECKING:
    from pyproj import CRS

EARTH = "EPSG:4326"
"""Longitude and latitude on WGS 84."""
SKY = (
    'GEOGCRS["Sky",DATUM["Sky",ELLIPSOID["Sky",57.29577951308232,0]],CS[ellipsoidal,2],'
    'AXIS["longitude",east],AXIS["latitude",north],ANGLEUNIT["degree",0.0174532925199433]]'
)
"""Angles on the sky: a sphere of radius 180/π, on which lengths come out in degrees."""

_PLANE = "Local plane, for longitudes from"
_MOST_DISTORTION = 0.01
_NAMES_A_FILE = re.compile(r"grids\s*=(?!@null)|init\s*=(?!epsg:\d)|(file|model)\s*=|PARAMETERFILE", re.I)


@lru_cache(64)
def _parsed(crs: str | None) -> CRS | None:
    """None for a label that PROJ does not know, which is then only compared as text."""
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
    """The short name of a reference system.

    Args:
        crs: a code, WKT or a PROJ string.

    Returns:
        Its code if it has one, else the text as given. None if it has no place on a globe, or is unknown.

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
    return SKY if plane.source_crs.name == "Sky" else crs_name(plane.source_crs.to_wkt())


def own_coordinates(pattern: PointPattern) -> Array:
    """A pattern's positions as the user gave them.

    Args:
        pattern: an observation, or a sample of it.

    Returns:
        Longitudes and latitudes if it was projected on reading, and else its positions.
    """
    require_type("The pattern", pattern, PointPattern, "`ppgd.read` makes one")
    return transform(pattern.positions, pattern.window.crs, own_crs(pattern.window.crs))


def local_plane(crs: str, degrees: Array, source: str, from_zero: bool = False) -> tuple[str, float]:
    """Lambert's equal-area plane, touching the globe amid some positions.

    Args:
        crs: the positions' system.
        degrees: `n × 2` longitudes and latitudes.
        source: what to call them if they are spread too wide, which raises InputError.
        from_zero: whether longitudes are to come back from 0 to 360, and not from -180 to 180.

    Returns:
        The plane's WKT, and the largest share by which it distorts a length.
    """
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion

    if not (np.abs(degrees) <= (720, 90)).all():
        raise InputError(
            f"{source} is taken to be in degrees, with longitude first, but its x reaches "
            f"{np.abs(degrees[:, 0]).max():.10g} and its y {np.abs(degrees[:, 1]).max():.10g}."
        )
    lon, lat = np.radians(degrees).T
    rays = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = centre = (rays.min(axis=1) + rays.max(axis=1)) / 2
    reach = np.arccos(np.clip((centre @ rays).min() / (np.linalg.norm(centre) or 1), -1, 1))
    distortion = float(1 / np.cos(reach / 2) - 1)
    if distortion > _MOST_DISTORTION:
        raise InputError(
            f"{source} is too large for a plane: it reaches {np.degrees(reach):.0f}° from its centre, where "
            f"the distortion of lengths is {min(distortion, 9.99):.1%}; the limit is {_MOST_DISTORTION:.0%}. "
            "Take a smaller region, or split it with --by and --window auto."
        )
    origin = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(6).tolist()
    system = _parsed(crs)
    assert system is not None
    plane = ProjectedCRS(
        LambertAzimuthalEqualAreaConversion(*origin),
        name=f"{_PLANE} {0 if from_zero else -180}",
        geodetic_crs=system.to_2d().geodetic_crs,
    )
    return plane.to_wkt(), distortion


def transform(points: Array, source: str | None, target: str | None) -> Array:
    """Positions in another system. PROJ is kept off the network.

    Args:
        points: `n × 2` positions, with east or longitude first.
        source, target: the systems that they are in, and are wanted in.

    Returns:
        The new positions; infinite where `target` does not reach.
    """
    if same_crs(source, target):
        return points
    import pyproj

    networked = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        mapping = pyproj.Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
        moved = np.array(mapping.transform(*points.T))
        if not (is_local_plane(source) and is_geographic(target)):
            return moved.T
        # PROJ's inverse is a series, good to a millimetre. One correction gives the user's digits back.
        back = np.array(mapping.transform(moved[0], moved[1], direction="INVERSE"))
        lon, lat = np.round(mapping.transform(*(2 * points.T - back)), 12)
        return np.column_stack([lon % 360 if f'{_PLANE} 0"' in str(source) else lon, lat])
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
