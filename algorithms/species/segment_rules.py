"""How a segment gets its class. Votes from different blocks add up to the same answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..raster.grid import Window
from ..raster.sampling import lowest_in_groups, pixel_priority
from .classifier import Classifier
from .refinement import Refinement
from .segments import look_up

UNDECIDED = -1

# A larger segment's median is taken over a fixed random sample of this many pixels.
MEDIAN_SAMPLE = 63


@dataclass(frozen=True, eq=False)
class SegmentVotes:
    """Rows about segments, sorted by segment and then by key."""

    segments: np.ndarray
    keys: np.ndarray
    values: np.ndarray

    def take(self, chosen: np.ndarray) -> SegmentVotes:
        return SegmentVotes(self.segments[chosen], self.keys[chosen], self.values[chosen])

    @classmethod
    def joined(cls, parts: Sequence[SegmentVotes]) -> SegmentVotes:
        return cls(*map(np.concatenate, zip(*((p.segments, p.keys, p.values) for p in parts))))

    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.segments, prepend=0))


@dataclass(frozen=True)
class Vote:
    """A vote is a count (value) for each class (key) of a segment."""

    majority: float

    def gather(
        self, segments: np.ndarray, classes: np.ndarray, window: Window, bands: np.ndarray | None
    ) -> SegmentVotes:
        inside = segments > 0
        pairs = segments[inside].astype(np.int64) << 16 | classes[inside]
        pairs, counts = np.unique(pairs, return_counts=True)
        return SegmentVotes(pairs >> 16, pairs & 0xFFFF, counts.astype(np.int64))

    def merge(self, evidence: SegmentVotes) -> SegmentVotes:
        pairs, row = np.unique(evidence.segments << 16 | evidence.keys, return_inverse=True)
        return SegmentVotes(
            pairs >> 16, pairs & 0xFFFF, np.bincount(row, evidence.values).astype(np.int64)
        )

    def decide(self, evidence: SegmentVotes) -> np.ndarray:
        """One class for each segment, in order."""
        starts = evidence.starts()
        if not len(starts):
            return np.empty(0, np.int16)
        # The count goes in the high bits, so the maximum finds the commonest class, and of
        # equals the first.
        best = np.maximum.reduceat(evidence.values << 16 | 0xFFFF - evidence.keys, starts)
        enough = best >> 16 >= self.majority * np.add.reduceat(evidence.values, starts) - 1e-9
        return np.where(enough, 0xFFFF - (best & 0xFFFF), UNDECIDED).astype(np.int16)


@dataclass(frozen=True)
class Median:
    """A vote is the features (value) of a sampled pixel, under its priority (key)."""

    classifier: Classifier

    def gather(
        self, segments: np.ndarray, classes: np.ndarray, window: Window, bands: np.ndarray | None
    ) -> SegmentVotes:
        if bands is None:
            raise TypeError("The median rule needs the image's bands.")
        rows, columns = np.nonzero(segments)
        owners = segments[rows, columns].astype(np.int64)
        priority = pixel_priority(rows + window.row, columns + window.column)
        kept = lowest_in_groups(owners, priority, MEDIAN_SAMPLE)
        features = self.classifier.features(bands[:, rows[kept], columns[kept]])
        return SegmentVotes(owners[kept], priority[kept], np.ascontiguousarray(features.T))

    def merge(self, evidence: SegmentVotes) -> SegmentVotes:
        return evidence.take(lowest_in_groups(evidence.segments, evidence.keys, MEDIAN_SAMPLE))

    def decide(self, evidence: SegmentVotes) -> np.ndarray:
        starts = evidence.starts()
        sizes = np.diff(starts, append=len(evidence.segments))
        medians = np.empty((len(starts), evidence.values.shape[1]), np.float32)
        for size in np.unique(sizes):
            alike = sizes == size
            ordered = np.sort(evidence.values[starts[alike, None] + np.arange(size)], axis=1)
            medians[alike] = (ordered[:, (size - 1) // 2] + ordered[:, size // 2]) / 2
        # A lone pixel is its own median, and has its class already.
        classes = np.full(len(starts), UNDECIDED, np.int16)
        classes[sizes > 1] = self.classifier.classify_features(medians[sizes > 1].T)
        return classes


Rule = Union[Vote, Median]


def rule_of(refinement: Refinement, classifier: Classifier) -> Rule:
    return Median(classifier) if refinement.rule == "median" else Vote(refinement.majority)


@dataclass(frozen=True, eq=False)
class Decisions:
    """A class, or UNDECIDED, for each of some segments, sorted by id."""

    segments: np.ndarray
    classes: np.ndarray

    @classmethod
    def of(cls, rule: Rule, evidence: SegmentVotes) -> Decisions:
        return cls(evidence.segments[evidence.starts()], rule.decide(evidence))

    def apply(self, segments: np.ndarray, classes: np.ndarray) -> np.ndarray:
        at, found = look_up(self.segments, segments)
        decided = np.full(classes.shape, UNDECIDED, np.int16)
        decided[found] = self.classes[at[found]]
        return np.where(decided == UNDECIDED, classes, decided)
