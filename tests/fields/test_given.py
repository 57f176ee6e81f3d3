import math
import pickle

import numpy as np
import pytest

from ppgd.core import InputError, Window, stream
from ppgd.fields import Formula, Function

WINDOW = Window.rectangle(2, 6, 0, 2)


def test_a_function_is_read_at_pixel_centres_with_rows_along_y():
    values = Function(lambda x, y: x + 10 * y, resolution=4).sample(WINDOW, stream(0, "field"))
    np.testing.assert_allclose(values, [[7.5, 8.5, 9.5, 10.5], [17.5, 18.5, 19.5, 20.5]])


def test_a_function_of_scalars_gets_advice():
    with pytest.raises(InputError, match="array"):
        Function(lambda x, y: math.exp(x)).sample(WINDOW, stream(0, "field"))


def test_a_formula_agrees_with_the_same_function():
    formula = pickle.loads(pickle.dumps(Formula("max(sin(pi*x), 0)**2 / 3 - -exp(y) * ((x < 4) - (y > 1))")))
    function = Function(
        lambda x, y: np.maximum(np.sin(np.pi * x), 0) ** 2 / 3 + np.exp(y) * (1.0 * (x < 4) - (y > 1))
    )
    rng = stream(0, "field")
    np.testing.assert_allclose(formula.sample(WINDOW, rng), function.sample(WINDOW, rng))


@pytest.mark.parametrize(
    "text", ["print(x)", "x.real", "z", "x +", "x^2", "'a'", "exp(x, y)", "x+" * 300 + "1"]
)
def test_a_formula_is_only_arithmetic(text):
    with pytest.raises(InputError, match="formula"):
        Formula(text).check(WINDOW)
