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
from ..labels.masks import AreaMask
from ..raster.bands import Band
from ..raster.blocks import BlockResult, BlockRunner, Source
from ..raster.dataset import open_raster
from ..raster.grid import Window, without_halo
from ..raster.reading import Stored
from ..raster.writing import RasterTarget
from .block_mapper import BlockMapper, ClassifiedBlock, MapTally
from .feature_stack import FeatureStack
from .median import median_3x3
from .refinement import ClassMap
from .segment_rules import Decisions, Rule, SegmentVotes, rule_of
from .segments import Crossings, Edges, join_blocks, label_pieces, look_up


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
