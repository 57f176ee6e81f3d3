"""Patterns as data frames."""

from __future__ import annotations

from typing import TYPE_CHECKING

import shapely

from ppgd.core import PointPattern
from ppgd.geometry import crs_name, own_crs
from ppgd.io._bytes import reading
from ppgd.io._write import point_columns

if TYPE_CHECKING:
    import geopandas
    import pandas as pd


def to_pandas(pattern: PointPattern, *taken: str) -> pd.DataFrame:
    """Types are categorical, so that those named by numbers are read back as types."""
    import pandas as pd

    columns = point_columns(pattern, taken)
    return pd.DataFrame(columns).astype(
        {name: "category" for name in columns if columns[name].dtype.kind == "U"}
    )


def to_geopandas(pattern: PointPattern) -> geopandas.GeoDataFrame:
    with reading("The result", "GeoDataFrame"):
        import geopandas

    table, axes = to_pandas(pattern, "geometry"), list("xyz"[: pattern.window.dimension])
    points = shapely.points(table[axes].to_numpy())
    return geopandas.GeoDataFrame(
        table.drop(columns=axes), geometry=points, crs=crs_name(own_crs(pattern.window.crs))
    )
