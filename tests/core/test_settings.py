from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field

from ppgd import InputError
from ppgd.core import Integer, Positive, PositiveCount, Share, check_fields, checked


@checked
def settings(
    radius: Positive = 1,
    rings: Annotated[Integer, Field(ge=1, le=1023)] = 1,
    share: "Share | None" = None,
    kind: Literal["disc", "square", "line"] = "disc",
    levels: list[PositiveCount] | None = None,
    other: "NotImported" = None,  # noqa: F821
):
    return radius, rings, share


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"radius": 0}, "radius must be above 0, not 0."),
        ({"radius": np.nan}, "radius must be a finite number, not nan."),
        ({"radius": "2"}, "radius must be a finite number, not '2'."),
        ({"radius": True}, "radius must be a finite number, not True."),
        ({"rings": 2.0}, "rings must be a whole number, not 2.0."),
        ({"rings": 2000}, "rings must be at most 1,023, not 2000."),
        ({"share": -1}, "share must be at least 0, not -1."),
        ({"kind": "dsic"}, "kind must be one of disc, square, line, not 'dsic'."),
        ({"levels": [1, 0]}, "levels must be at least 1, not [1, 0]."),
    ],
)
def test_a_broken_constraint_names_the_setting(given, message):
    with pytest.raises(InputError) as error:
        settings(**given)
    assert str(error.value) == message


def test_numpy_scalars_arrive_as_plain_numbers():
    values = settings(np.int64(2), np.int32(3), np.float32(0.5))
    assert [(type(value), value) for value in values] == [(float, 2), (int, 3), (float, 0.5)]


def test_a_dataclass_checks_its_fields():
    @dataclass(frozen=True)
    class Disc:
        radius: Positive

        def __post_init__(self):
            check_fields(self)

    assert type(Disc(1).radius) is float
    with pytest.raises(InputError, match="radius must be above 0"):
        Disc(-1)
