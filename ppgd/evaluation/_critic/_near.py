"""The near critic: boosted trees on the offsets of each point's nearest neighbours."""

import numpy as np

from ppgd.core import Array, limited_threads
from ppgd.estimators import ball_radius
from ppgd.evaluation._surroundings import Surroundings, scatter

_NEIGHBOURS = 24
_FOR_AXES = 6


class Near:
    name = "near"
    points_seen = _NEIGHBOURS

    def __init__(self, trees: int) -> None:
        self.trees = trees

    def gap(self, dimension: int) -> float:
        return 1.1 * float(ball_radius(_NEIGHBOURS, dimension))

    def views(self, surroundings: Surroundings, centres: Array, spacing: float) -> Array:
        offsets = surroundings.nearest(surroundings.tree.data[centres], _NEIGHBOURS, skip=1)[0] / spacing
        distances = np.linalg.norm(offsets, axis=2)
        spreads = [np.linalg.eigh(scatter(offsets[:, :count])) for count in (3, _FOR_AXES, 12)]
        widths, axes = [np.sqrt(each.eigenvalues.clip(1e-12)) for each in spreads], spreads[1].eigenvectors
        # With the axes' signs set by the nearest neighbours, a view is the same turned or mirrored.
        turned = offsets @ axes
        turned *= np.where(turned[:, :_FOR_AXES].sum(axis=1, keepdims=True) < 0, -1, 1)
        lopsided = np.linalg.norm(offsets[:, :12].mean(axis=1), axis=1) / (distances[:, 11] + 1e-9)
        traits = [
            distances[:, 0],
            distances[:, -1],
            *(each[:, -2] / each[:, -1] for each in widths),
            lopsided,
        ]
        # The long axis itself is kept, so that samples which lose a grain in the pattern are noticed.
        grain = axes[..., -1] * axes[:, :1, -1]
        parts = (
            *traits,
            *widths,
            grain,
            distances[:, [1, 2, 3, 5, 7, 11, 17]],
            turned.reshape(len(turned), -1),
        )
        return np.column_stack(parts).astype(np.float32)

    def scores(self, views: Array, is_sample: Array, unseen: Array, share: float, seed: int) -> Array:
        from sklearn.ensemble import HistGradientBoostingClassifier

        trees = HistGradientBoostingClassifier(
            max_iter=self.trees,
            learning_rate=min(8 / self.trees, 0.3),
            max_leaf_nodes=int(np.clip(min(is_sample.sum(), (~is_sample).sum()) // 150, 4, 31)),
            min_samples_leaf=30,
            l2_regularization=10,
            max_bins=31,
            early_stopping=False,
            random_state=seed,
        )
        with limited_threads(1):
            return trees.fit(views, is_sample).decision_function(unseen)
