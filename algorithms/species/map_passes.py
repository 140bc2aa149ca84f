"""The passes over an image that make a species map.

Without segments there is one. With them there are three, since a segment may span many blocks:
classify and cluster; decide the segments; and write the map.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..feedback import Feedback
from ..files.outputs import Staging
from ..labels.legend import UNCLASSIFIED, Legend
from ..labels.masks import AreaMask
from ..learning.familiarity import UNFAMILIAR_NODATA
from ..learning.model_input import FeatureStack
from ..raster.bands import Band
from ..raster.blocks import BlockResult, BlockRunner, Source
from ..raster.dataset import open_raster
from ..raster.grid import Window, without_halo
from ..raster.reading import Stored
from ..raster.writing import FLOAT_NODATA, RasterTarget
from ..running.chunks import columns_of, complete_pixels, scattered
from .classifier import PixelMap
from .median import median_3x3
from .model import Choice, SpeciesModel
from .refinement import ClassMap, settle, smooth, window_sum
from .segment_rules import Decisions, Rule, SegmentVotes, rule_of
from .segments import Crossings, Edges, join_blocks, label_pieces, look_up

# Where only the share of unfamiliar pixels is needed, a large image is examined in so many rows.
_EXAMINED_ROWS = 256
_SKIPPED = np.empty(0)


@dataclass(frozen=True)
class MapTargets:
    classes: RasterTarget
    confidence: RasterTarget | None
    probabilities: RasterTarget | None
    unfamiliar: RasterTarget | None
    segments: RasterTarget | None


@dataclass
class MapTally:
    """Pixels of each class, and how many of those that were `examined` are unfamiliar."""

    counts: np.ndarray
    unfamiliar: int = 0
    examined: int = 0

    def add(self, other: MapTally) -> None:
        self.counts += other.counts
        self.unfamiliar += other.unfamiliar
        self.examined += other.examined


@dataclass(frozen=True, eq=False)
class ClassifiedBlock:
    """`found` has a halo of one pixel, and the rest none.

    `side_layers` are the probabilities and the unfamiliar pixels, which segments do not change.
    """

    found: ClassMap
    bands: np.ndarray
    unfamiliar: np.ndarray
    side_layers: tuple[np.ndarray, np.ndarray]
    tally: MapTally


@dataclass(frozen=True)
class BlockMapper:
    """`legend` is the map's, which has the class `unclassified` if `leaves_unfamiliar`."""

    model: SpeciesModel
    choice: Choice
    legend: Legend
    targets: MapTargets
    leaves_unfamiliar: bool
    image_height: int

    @property
    def halo(self) -> int:
        """One pixel for the median filter, the window's reach, and one for `settle`."""
        return 2 + self.choice.refinement.window // 2

    def classify(
        self,
        window: Window,
        values: np.ndarray,
        inside: np.ndarray | None,
        check: Callable[[], None],
    ) -> ClassifiedBlock | None:
        valid = without_halo(complete_pixels(values), 1)
        if inside is not None:
            valid = valid & without_halo(inside, 1)
        if not valid.any():
            return None
        classifier, size = self.model.classifier, self.choice.refinement.window
        bands = classifier.filtered(values)
        pixels = classifier.map_pixels(bands, valid, check, with_classes=size == 1)
        smoothed = smooth(pixels, size)
        bands, valid = without_halo(bands, self.halo - 1), without_halo(valid, self.halo - 1)
        unfamiliar, examined = self._unfamiliar(window, bands, valid)
        probabilities = marks = _SKIPPED
        if self.targets.probabilities:
            probabilities = self._probabilities(pixels, smoothed)
        if self.targets.unfamiliar:
            marks = np.where(valid, unfamiliar, UNFAMILIAR_NODATA).astype(np.uint8)
        no_counts = np.zeros(len(self.legend), np.int64)
        return ClassifiedBlock(
            found=smoothed.without_halo(size // 2),
            bands=bands,
            unfamiliar=unfamiliar,
            side_layers=(probabilities, marks),
            tally=MapTally(no_counts, np.count_nonzero(unfamiliar), examined),
        )

    def finish(
        self, before: ClassMap, classes: np.ndarray, unfamiliar: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """The layers of classes and confidence, and each class's number of pixels."""
        refinement = self.choice.refinement
        if refinement.clustering or refinement.tidy:
            final = settle(before, classes, refinement.tidy)
        else:
            final = before.without_halo(1)
        confidence, positions = _SKIPPED, final.classes.astype(np.intp)
        if self.targets.confidence:
            confidence = self.choice.calibration.confidence(final.support)
            # No held-out pixel was like these, so nothing speaks for their class.
            confidence[unfamiliar] = 0
            confidence[positions < 0] = FLOAT_NODATA
        if self.leaves_unfamiliar:
            positions[unfamiliar] = self.legend.positions([UNCLASSIFIED])[0]
        values = self.legend.pixel_values(positions)
        positions += 1
        counts = np.bincount(positions.ravel(), minlength=len(self.legend) + 1)[1:]
        return [values, confidence], counts

    def _unfamiliar(
        self, window: Window, bands: np.ndarray, valid: np.ndarray
    ) -> tuple[np.ndarray, int]:
        """Which pixels were found unfamiliar, and how many were examined."""
        found = np.zeros(valid.shape, bool)
        if self.model.familiarity is None:
            return found, 0
        needs_all = self.leaves_unfamiliar or self.targets.unfamiliar or self.targets.confidence
        step = 1 if needs_all else max(1, self.image_height // _EXAMINED_ROWS)
        rows = slice(-window.row % step, None, step)
        if valid[rows].any():
            verdicts = self.model.familiarity.unfamiliar(columns_of(bands[:, rows], valid[rows]))
            found[rows] = scattered(verdicts[None], valid[rows], False)[0]
        return found, np.count_nonzero(valid[rows])

    def _probabilities(self, pixels: PixelMap, smoothed: ClassMap) -> np.ndarray:
        """The leading class gets its confidence, and the others share the rest by their scores."""
        refinement, reach = self.choice.refinement, self.halo - 1
        by_window_alone = not (refinement.clustering or refinement.tidy)
        calibration = (self.choice if by_window_alone else self.model.choices["none"]).calibration
        leader = smoothed.without_halo(reach)
        scores = without_halo(window_sum(pixels.scores, refinement.window), reach)
        # Scores are rounded, and a score of 0 is not impossible.
        shares = scores + np.float32(0.5)
        np.put_along_axis(shares, leader.classes[None], 0, axis=0)
        shares /= shares.sum(axis=0)
        second = shares.max(axis=0)
        # However low its confidence, the leading class stays ahead of the second.
        top = np.maximum(calibration.confidence(leader.support), 1.001 * second / (1 + second))
        shares *= 1 - top
        np.put_along_axis(shares, leader.classes[None], top[None], axis=0)
        shares[:, leader.classes < 0] = FLOAT_NODATA
        return np.asarray(shares)


@dataclass(frozen=True)
class MapPasses:
    mapper: BlockMapper
    pixels: FeatureStack
    mask: AreaMask | None
    runner: BlockRunner
    staging: Staging

    def run(self, feedback: Feedback) -> MapTally:
        """Write the mapper's targets."""
        mapper, targets = self.mapper, self.mapper.targets
        tally = MapTally(np.zeros(len(mapper.legend), np.int64))
        if mapper.choice.refinement.clustering or targets.segments:
            self._run_with_segments(tally, feedback)
            return tally

        def in_one_pass(window: Window, *blocks: np.ndarray | None) -> BlockResult | None:
            block = self._classify(window, blocks, feedback.check)
            if block is None:
                return None
            layers, counts = mapper.finish(block.found, block.found.classes, block.unfamiliar)
            return BlockResult([*layers, *block.side_layers], replace(block.tally, counts=counts))

        self.runner.shared().write(
            in_one_pass,
            self._sources,
            [targets.classes, targets.confidence, targets.probabilities, targets.unfamiliar],
            feedback,
            halo=mapper.halo,
            consume=lambda _, part: tally.add(part),
        )
        return tally

    def _run_with_segments(self, tally: MapTally, feedback: Feedback) -> None:
        first, crossings = self._classify_and_cluster(tally, feedback.part(0, 0.8))
        second, decisions = self._decide(first, crossings, feedback.part(0.8, 0.92))

        def write(_: Window, found: np.ndarray, decided: np.ndarray) -> BlockResult:
            before = ClassMap(found[0].astype(np.int16) - 1, found[1].astype(np.uint16))
            classes = decisions.apply(decided[1], decided[0].astype(np.int16) - 1)
            layers, counts = self.mapper.finish(before, classes, without_halo(found[2], 1) > 0)
            return BlockResult([*layers, without_halo(decided[1], 1)], MapTally(counts))

        targets = self.mapper.targets
        self.runner.write(
            write,
            [first, second],
            [targets.classes, targets.confidence, targets.segments],
            feedback.part(0.92, 1),
            halo=1,
            consume=lambda _, part: tally.add(part),
        )

    @property
    def _sources(self) -> list[Source]:
        return [self.mask, self.pixels] if self.mask else [self.pixels]

    def _classify(
        self, window: Window, blocks: tuple[np.ndarray | None, ...], check: Callable[[], None]
    ) -> ClassifiedBlock | None:
        values, inside = blocks[-1], blocks[0] if self.mask else None
        return None if values is None else self.mapper.classify(window, values, inside, check)

    def _scratch(self, name: str, bands: int) -> RasterTarget:
        return RasterTarget(
            self.staging.scratch(name), np.uint32, 0, (Band(),) * bands, scratch=True
        )

    def _classify_and_cluster(
        self, tally: MapTally, feedback: Feedback
    ) -> tuple[Stored, Crossings]:
        """Store class + 1, support, whether it is unfamiliar, and piece id."""
        mapper, model = self.mapper, self.mapper.model
        method = (
            mapper.choice.refinement.clustering or model.choices["segments"].refinement.clustering
        )

        def label(window: Window, *blocks: np.ndarray) -> BlockResult | None:
            block = self._classify(window, blocks, feedback.check)
            if block is None:
                return None
            found, bands = block.found.without_halo(1), block.bands
            if not model.classifier.recipe.median:
                bands = median_3x3(without_halo(blocks[-1], mapper.halo - 1))
            clusters = model.mixtures[method].assign(model.space, bands, found.classes >= 0)
            pieces = label_pieces(clusters, window, self.runner.grid.width)
            stored = np.stack([found.classes + 1, found.support, block.unfamiliar, pieces])
            layers = [stored.astype(np.uint32), *block.side_layers]
            return BlockResult(layers, (Edges.of(pieces, clusters), block.tally))

        edges: dict[Window, Edges] = {}

        def keep(window: Window, summary: tuple[Edges, MapTally]) -> None:
            edges[window] = summary[0]
            tally.add(summary[1])

        scratch = self._scratch("pixels.tif", 4)
        targets = [scratch, mapper.targets.probabilities, mapper.targets.unfamiliar]
        self.runner.shared().write(label, self._sources, targets, feedback, mapper.halo, keep)
        return Stored(open_raster(scratch.path)), join_blocks(edges)

    def _decide(
        self, first: Stored, crossings: Crossings, feedback: Feedback
    ) -> tuple[Stored, Decisions]:
        """Store class + 1 and segment id. Segments that cross blocks are decided apart."""
        refinement, classifier = self.mapper.choice.refinement, self.mapper.model.classifier
        rule = rule_of(refinement, classifier)
        ledger = _Ledger(rule, crossings)

        def decide(window: Window, stored: np.ndarray, *image: np.ndarray) -> BlockResult | None:
            found, _, _, pieces = without_halo(stored, 1)
            if not pieces.any():
                return None
            segments, classes = crossings.resolve(pieces), found.astype(np.int16) - 1
            crossing = None
            if refinement.clustering:
                bands = classifier.filtered(image[0]) if image else None
                evidence = rule.gather(segments, classes, window, bands)
                crosses = look_up(crossings.segments, evidence.segments)[1]
                classes = Decisions.of(rule, evidence.take(~crosses)).apply(segments, classes)
                crossing = evidence.take(crosses)
            return BlockResult([np.stack([classes + 1, segments]).astype(np.uint32)], crossing)

        sources: list[Source] = [first, self.pixels] if refinement.rule == "median" else [first]
        target = self._scratch("segments.tif", 2)
        self.runner.write(decide, sources, [target], feedback, 1, ledger.add)
        return Stored(open_raster(target.path)), ledger.close()


@dataclass
class _Ledger:
    """Votes of segments that cross blocks, kept only until their last row of blocks is past."""

    rule: Rule
    crossings: Crossings
    row: int = 0
    pending: list[SegmentVotes] = field(default_factory=list)
    decided: list[Decisions] = field(default_factory=list)

    def add(self, window: Window, evidence: SegmentVotes | None) -> None:
        if window.row != self.row:
            self.row = window.row
            self._decide_above(window.row)
        if evidence:
            self.pending.append(evidence)

    def close(self) -> Decisions:
        self._decide_above(np.inf)
        segments = np.concatenate([np.empty(0, np.int64), *(d.segments for d in self.decided)])
        classes = np.concatenate([np.empty(0, np.int16), *(d.classes for d in self.decided)])
        order = np.argsort(segments)
        return Decisions(segments[order].astype(np.uint32), classes[order])

    def _decide_above(self, row: float) -> None:
        if self.pending:
            evidence = self.rule.merge(SegmentVotes.joined(self.pending))
            at = np.searchsorted(self.crossings.segments, evidence.segments)
            complete = self.crossings.bottoms[at] <= row
            self.decided.append(Decisions.of(self.rule, evidence.take(complete)))
            self.pending = [evidence.take(~complete)]
