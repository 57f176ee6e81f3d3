import numpy as np

from ppgd.core import InputError, Raster
from ppgd.fields._field import Field
from ppgd.fields._given import Function, Pixels
from ppgd.fields._images import Map


def as_field(source: object) -> Field:
    """Make a field of whatever can serve as an intensity.

    Args:
        source: A field, a function of x and y, an array, or a `Raster`.

    Returns:
        The field.
    """
    if isinstance(source, Field):
        return source
    if isinstance(source, Raster):
        return Map(source)
    if callable(source):
        return Function(source)
    if isinstance(source, np.ndarray | list | tuple):
        return Pixels(source)
    raise InputError(
        f"An intensity is a number, a function, an array or a field, not {source!r}. "
        "In a config, choose a field with process/field=NAME."
    )
