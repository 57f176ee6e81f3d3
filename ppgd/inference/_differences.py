"""Do two types relate differently in different groups of patterns?"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import stream, warn
from ppgd.estimators import listed
from ppgd.inference._permutations import (
    group_codes,
    least_p_value,
    p_values,
    regroupings,
    squared_t,
    step_down,
    warn_if_too_small,
)

if TYPE_CHECKING:
    import pandas as pd

_PERMUTATIONS = 9999


def group_differences(
    pairs: Mapping[str, pd.DataFrame], groups: Mapping[str, str], seed: int = 0, level: float = 0.05
) -> pd.DataFrame:
    """Compare each pair of types between each two groups, by permuting whole patterns.

    What is compared is observed over expected. A z-score grows with the number of points, so groups that
    differ only in abundance would differ in it.

    Args:
        pairs: for each pattern by name, the `pairs` of `pair_tests`.
        groups: each pattern's group.
        seed: the same seed gives the same permutations.
        level: a warning says if the groups are too small for any difference to pass at this level.

    Returns:
        A data frame: from, to; for the groups a and b, their name, number of patterns, mean z and mean ratio;
        the `difference` of b's ratio from a's; p, two-sided; and p_adjusted, for all rows together.
    """
    import pandas as pd

    table = pd.concat(pairs, names=["pattern"]).reset_index(level=0)
    table["ratio"] = table["observed"] / table["expected"].where(table["expected"] > 0)
    wide = table.pivot(index="pattern", columns=["from", "to"], values=["z", "ratio"]).sort_index(axis=1)
    wide = wide.loc[list(pairs)]
    known, codes = group_codes(pairs, groups)
    contrasts = list(combinations(range(len(known)), 2))
    found, leasts = [], []
    for contrast in contrasts:
        rows = np.isin(codes, contrast)
        ratios, second = wide["ratio"][rows], (codes[rows] == contrast[1]).astype(int)
        columns = {f"group_{side}": known[code] for side, code in zip("ab", contrast, strict=True)}
        own = {side: wide[codes == code] for side, code in zip("ab", contrast, strict=True)}
        columns |= {f"patterns_{side}": each["ratio"].count() for side, each in own.items()}
        columns |= {
            f"{name}_{side}": each[name].mean() for name in ("z", "ratio") for side, each in own.items()
        }
        result = pd.DataFrame(columns)
        result["difference"] = result["ratio_b"] - result["ratio_a"]

        shuffles = regroupings(second, _PERMUTATIONS, stream(seed, "regrouping"))
        scores = squared_t(ratios.to_numpy(), shuffles == 0, shuffles == 1)
        tested = np.isfinite(scores[0])
        leasts.append(min(1, least_p_value(second) * len(contrasts)))
        p, adjusted = np.full((2, len(result)), np.nan)
        p[tested] = np.maximum(p_values(scores[:, tested]), least_p_value(second))
        adjusted[tested] = np.maximum(step_down(scores[:, tested]), p[tested]) * len(contrasts)
        found.append(result.assign(p=p, p_adjusted=adjusted.clip(max=1)).reset_index())
        if untested := [f"{a} with {b}" for a, b in result.index[~tested] if a < b]:
            names = " and ".join(known[code] for code in contrast)
            warn(
                f"Not compared between {names}, as a group has them in under two patterns: "
                f"{listed(untested)}."
            )
    warn_if_too_small(min(leasts), level)
    return pd.concat(found, ignore_index=True)
