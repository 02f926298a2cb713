"""Boosted trees: scikit-learn grows them, and they are kept and read as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nax_sweep.data.series import Floats, Ints
from nax_sweep.files.archive import Stored

DEPTH = 8
ROWS_AT_ONCE = 256  # keeps the working arrays in the processor's cache


@dataclass(frozen=True, eq=False)
class Trees(Stored):
    """The nodes of all trees. A leaf leads to itself, so every walk may take DEPTH steps."""

    roots: Ints
    columns: Ints
    thresholds: Floats
    children: Ints  # (nodes, 2)
    values: Floats
    start: float

    @classmethod
    def mean_of(cls, boosters: Sequence[Any]) -> Self:
        """Return the mean of fitted `HistGradientBoostingRegressor`s, for data without gaps."""
        # It offers its trees in no public way. A test holds these against its own `predict`.
        trees = [tree.nodes for booster in boosters for (tree,) in booster._predictors]
        sizes = [len(nodes) for nodes in trees]
        nodes, roots = np.concatenate(trees), np.cumsum([0, *sizes[:-1]])
        children = np.column_stack([nodes["left"], nodes["right"]]) + roots.repeat(sizes)[:, None]
        children = np.where(nodes["is_leaf"][:, None], np.arange(len(nodes))[:, None], children)
        return cls(
            roots.astype(np.int32),
            nodes["feature_idx"].astype(np.int32),
            nodes["num_threshold"].copy(),
            children.astype(np.int32),
            nodes["value"] / len(boosters),
            float(np.mean([booster._baseline_prediction for booster in boosters])),
        )

    def predict(self, table: Floats) -> Floats:
        """Return the sum of the trees for each row."""
        found = []
        for rows in np.array_split(table, 1 + len(table) // ROWS_AT_ONCE):
            at = np.broadcast_to(self.roots, (len(rows), len(self.roots)))
            starts = rows.shape[1] * np.arange(len(rows))[:, None]
            for _ in range(DEPTH):
                right = rows.take(starts + self.columns.take(at)) > self.thresholds.take(at)
                at = self.children.take(2 * at + right)
            found.append(self.values.take(at).sum(axis=1))
        return self.start + np.concatenate(found)


def boost(table: Floats, target: Floats, rounds: int, seed: int) -> Any:
    """Return a booster that is fitted on the rows whose target is known."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from threadpoolctl import threadpool_limits

    booster = HistGradientBoostingRegressor(
        max_iter=rounds,
        max_depth=DEPTH,
        max_features=0.4,
        min_samples_leaf=40,
        max_bins=63,
        early_stopping=False,
        random_state=seed,
    )
    with threadpool_limits(1):  # its threads would spin on the other workers' cores
        return booster.fit(table[np.isfinite(target)], target[np.isfinite(target)])
