"""A random forest as plain arrays. scikit-learn fits it. Without that, numpy alone predicts."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..running.packages import require
from .scores import Scorer, leading

_LEAF = -1
_CHUNK = 4096
_TREES_AT_A_TIME = 10
# Setting finished paths aside costs about as much as a step, so it is not done at each.
_STEPS_AT_A_TIME = 3
# A pixel's path through one tree takes as long as about this many multiply-adds.
_TREE_WORK = 2000


@dataclass(frozen=True, eq=False)
class Forest:
    """Nodes run level by level through all the trees, starting with the `trees` roots.

    So the j-th inner node has the children trees + 2j and trees + 2j + 1, and a pixel goes to the
    second where its value of `features[node]` is above `thresholds[node]`. A leaf has the feature
    -1, and the j-th leaf has the class shares `shares[outcomes[j]]`.
    """

    trees: int
    features: np.ndarray
    thresholds: np.ndarray
    outcomes: np.ndarray
    shares: np.ndarray

    @property
    def class_count(self) -> int:
        return int(self.shares.shape[1])

    @property
    def work(self) -> int:
        return _TREE_WORK * self.trees

    @property
    def chunk_size(self) -> int:
        return _CHUNK

    def scorer(self, with_classes: bool) -> Scorer:
        def score(features: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
            total = np.ascontiguousarray((self._compiled or self._paths).votes(features).T)
            total /= total.sum(axis=0)
            return leading(total)[0] if with_classes else None, total

        return score

    def __getstate__(self) -> dict[str, Any]:
        """A cluster's workers build their own trees."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def fits(self, features: int, classes: int) -> bool:
        """Whether the parts of a loaded model agree, and every path ends in a leaf."""
        inner = np.flatnonzero(self.features != _LEAF)
        nodes = self.trees + 2 * len(inner)
        return bool(
            self.trees > 0
            and self.features.shape == self.thresholds.shape == (nodes,)
            and self.outcomes.shape == (nodes - len(inner),)
            and self.shares.shape == (len(self.shares), classes)
            and np.isin(self.features, np.arange(_LEAF, features)).all()
            and np.isin(self.outcomes, np.arange(len(self.shares))).all()
            and (inner < self.trees + 2 * np.arange(len(inner), dtype=np.int64)).all()
            and 0 <= self.shares.min() <= self.shares.max() <= 1
        )

    @cached_property
    def _paths(self) -> _Paths:
        is_leaf = self.features == _LEAF
        firsts = np.arange(len(is_leaf), dtype=np.intp)
        firsts[~is_leaf] = self.trees + 2 * np.arange((~is_leaf).sum(), dtype=np.intp)
        outcome_of = np.full(len(is_leaf), -1, np.intp)
        outcome_of[is_leaf] = self.outcomes
        return _Paths(
            features=np.maximum(self.features, 0).astype(np.intp),
            thresholds=np.where(is_leaf, np.inf, self.thresholds).astype(np.float32),
            firsts=firsts,
            outcome_of=outcome_of,
            trees=self.trees,
            shares=self.shares,
        )

    @cached_property
    def _compiled(self) -> _CompiledTrees | None:
        # These parts of scikit-learn are private, so any release may lack them.
        with suppress(ImportError, AttributeError, KeyError, TypeError, ValueError):
            return _CompiledTrees.of(self._paths)
        return None


@dataclass(frozen=True, eq=False)
class _CompiledTrees:
    """The trees in scikit-learn's compiled form, each with its nodes' (nodes, classes) shares."""

    trees: Sequence[tuple[Any, np.ndarray]]

    @classmethod
    def of(cls, paths: _Paths) -> _CompiledTrees:
        from sklearn.tree._tree import NODE_DTYPE, Tree

        trees = []
        for root in range(paths.trees):
            levels = [np.array([root], np.intp)]
            while len(inner := levels[-1][paths.outcome_of[levels[-1]] < 0]):
                levels.append((paths.firsts[inner, None] + [0, 1]).ravel())
            own = np.concatenate(levels)
            is_leaf, firsts = paths.outcome_of[own] >= 0, np.searchsorted(own, paths.firsts[own])
            nodes = np.zeros(len(own), NODE_DTYPE)
            nodes["left_child"], nodes["right_child"] = np.where(is_leaf, -1, [firsts, firsts + 1])
            nodes["feature"], nodes["threshold"] = paths.features[own], paths.thresholds[own]
            tree = Tree(int(paths.features.max()) + 1, np.ones(1, np.intp), 1)
            state = {"max_depth": len(levels), "node_count": len(own), "nodes": nodes}
            tree.__setstate__({**state, "values": np.zeros((len(own), 1, 1))})
            trees.append((tree, paths.shares[paths.outcome_of[own]]))
        return cls(trees)

    def votes(self, features: np.ndarray) -> np.ndarray:
        rows = np.ascontiguousarray(features.T, np.float32)
        total = np.zeros((len(rows), self.trees[0][1].shape[1]), np.float32)
        for tree, shares in self.trees:
            total += shares.take(tree.apply(rows), axis=0)
        return total


@dataclass(frozen=True, eq=False)
class _Paths:
    """Each node's first child, where a leaf leads to itself, and its outcome, or -1."""

    features: np.ndarray
    thresholds: np.ndarray
    firsts: np.ndarray
    outcome_of: np.ndarray
    trees: int
    shares: np.ndarray

    def votes(self, features: np.ndarray) -> np.ndarray:
        """(pixels, classes) sums of the trees' shares, for (d, pixels) features."""
        total = np.zeros((features.shape[1], self.shares.shape[1]), np.float32)
        for start in range(0, self.trees, _TREES_AT_A_TIME):
            roots = np.arange(start, min(start + _TREES_AT_A_TIME, self.trees), dtype=np.intp)
            for outcomes in self.outcomes(features, roots):
                total += self.shares.take(outcomes, axis=0)
        return total

    def outcomes(self, features: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """(trees, pixels) for (d, pixels) features. All paths take each step together."""
        size, count = features.shape
        values = features.T.ravel()
        nodes = roots.repeat(count)
        pixel_starts = np.tile(np.arange(count, dtype=np.intp) * size, len(roots))
        places = np.arange(len(nodes), dtype=np.intp)
        found = np.empty(len(nodes), np.intp)
        while len(nodes):
            for _ in range(_STEPS_AT_A_TIME):
                asked = self.features.take(nodes)
                asked += pixel_starts
                above = values.take(asked) > self.thresholds.take(nodes)
                nodes = self.firsts.take(nodes)
                nodes += above
            reached = self.outcome_of.take(nodes)
            found[places] = reached
            going = np.flatnonzero(reached < 0)
            nodes, pixel_starts, places = (a.take(going) for a in (nodes, pixel_starts, places))
        return found.reshape(len(roots), count)


def fit_forest(
    features: np.ndarray, classes: np.ndarray, weights: np.ndarray, trees: int, seed: int
) -> Forest:
    """Fit to (n, d) features whose `classes` run from 0 to k - 1."""
    forest = require("sklearn.ensemble").RandomForestClassifier(trees, random_state=seed)
    fitted = from_fitted(forest.fit(features, classes))
    # Trees that are grown to pure leaves hardly feel a sample's weight, so their votes get it.
    by_class = np.bincount(classes, weights) / np.bincount(classes)
    return replace(fitted, shares=(fitted.shares * by_class / by_class.max()).astype(np.float32))


def from_fitted(forest: Any) -> Forest:
    """Our form of a fitted `sklearn.ensemble.RandomForestClassifier`."""
    trees = [each.tree_ for each in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])], dtype=np.int64)
    children = np.concatenate(
        [
            np.column_stack([tree.children_left, tree.children_right]) + root
            for tree, root in zip(trees, roots)
        ]
    )
    is_leaf = np.concatenate([tree.children_left < 0 for tree in trees])
    levels = [roots]
    while len(levels[-1]):
        levels.append(children[levels[-1][~is_leaf[levels[-1]]]].ravel())
    order = np.concatenate(levels)

    # Most leaves hold a single class, so few rows of shares are distinct.
    rows: dict[bytes, int] = {}
    outcome_of = np.empty(len(is_leaf), np.int32)
    outcome_of[is_leaf] = [
        rows.setdefault(row.tobytes(), len(rows)) for tree in trees for row in _leaf_shares(tree)
    ]
    features = np.where(is_leaf, _LEAF, np.concatenate([tree.feature for tree in trees]))
    thresholds = _rounded_down(np.concatenate([tree.threshold for tree in trees]))
    return Forest(
        trees=len(trees),
        features=features[order].astype(np.float32),
        thresholds=thresholds[order],
        outcomes=outcome_of[order[is_leaf[order]]].astype(np.float32),
        shares=np.frombuffer(b"".join(rows), np.float32).reshape(len(rows), -1),
    )


def _leaf_shares(tree: Any) -> np.ndarray:
    weights = tree.value[tree.children_left < 0, 0]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)


def _rounded_down(thresholds: np.ndarray) -> np.ndarray:
    """A float32 value is above these exactly where it is above the float64 thresholds."""
    nearest = thresholds.astype(np.float32)
    return np.where(nearest > thresholds, np.nextafter(nearest, np.float32(-np.inf)), nearest)
