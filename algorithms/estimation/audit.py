"""The audit of a mixed inventory: the stands whose records the image agrees with least."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from osgeo import ogr

from ..feedback import Feedback
from ..files.gdal_errors import quiet_gdal
from ..files.outputs import PathLike
from ..imagery.settings import ImageSettings
from ..report.page import significant
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.features import Features
from ..vectors.writing import VectorWriter, check_vector_names, with_columns, write_vector
from .findings import stands_finding
from .fitting import StandFit
from .settings import EstimatorSettings
from .training import fitted

# A stand is suspect above this doubt, or if a number is off by so many RMSE. At Knapp, 6% of the
# stands that are listed rightly lie above the first.
MOST_DOUBT, MOST_RMSES = 0.3, 3
_LEAST_SHARE_NAMED = 0.05
_SITE_FIELDS = {
    "name": str,
    "desc": str,
    "rank": int,
    "stand": int,
    "stand_name": str,
    "recorded": str,
    "mapped": str,
}


@dataclass(frozen=True, eq=False)
class CompositionAudit:
    """The arrays have a value for each stand, and NaN for one that was not judged."""

    fit: StandFit
    stands: Features
    titles: Sequence[str]

    @cached_property
    def doubt(self) -> np.ndarray:
        """How far the shares are from their estimate, less half their distance from the forest's.

        Being rare is no error. A distance is half the sum of the differences.
        """
        shares = self.fit.model.quantities.shares
        recorded, estimated = (
            each[:, : len(shares)] for each in (self.fit.recorded, self.fit.left_out)
        )
        if not shares:
            return np.full(len(recorded), np.nan)
        usual = np.array([claim.mean for claim in shares])
        apart, rare = (np.abs(recorded - other).sum(axis=1) / 2 for other in (estimated, usual))
        return np.asarray(apart - rare / 2)

    @cached_property
    def excess(self) -> np.ndarray:
        """The largest of a stand's differences, as a multiple of its limit."""
        quantities = self.fit.model.quantities
        errors = np.abs(self.fit.recorded - self.fit.left_out)[:, len(quantities.shares) :]
        limits = [MOST_RMSES * (claim.rmse or np.inf) for claim in quantities.numbers]
        return np.asarray(
            np.fmax.reduce(np.column_stack([self.doubt / MOST_DOUBT, errors / limits]), axis=1)
        )

    @property
    def order(self) -> list[int]:
        """The stands that were judged, the most doubtful first."""
        judged = np.flatnonzero(~np.isnan(self.excess))
        return list(judged[np.argsort(-self.excess[judged], kind="stable")].tolist())

    @property
    def suspects(self) -> list[int]:
        return [at for at in self.order if self.excess[at] > 1]

    def described(self, values: np.ndarray) -> str:
        """One stand's quantities, as in `pine 60%, birch 40%; volume 210`."""
        quantities = self.fit.model.quantities
        count, pairs = len(quantities.shares), list(zip(quantities.names, values.tolist()))
        shares = sorted(
            (p for p in pairs[:count] if p[1] >= _LEAST_SHARE_NAMED), key=lambda p: -p[1]
        )
        numbers = [f"{name} {significant(own)}" for name, own in pairs[count:] if not np.isnan(own)]
        return "; ".join(
            filter(None, [", ".join(f"{name} {own:.0%}" for name, own in shares), *numbers])
        )

    @cached_property
    def sites(self) -> list[tuple[float, float]]:
        """A place inside each of the `suspects`, in the stands' CRS."""
        return [_inside(self.stands.geometries[at]) for at in self.suspects]

    @property
    def finding(self) -> str:
        own = tr(
            "{suspects:,} of the {judged:,} stands that were checked are suspect. That is a reason "
            "for a visit, and no proof of an error.",
            suspects=len(self.suspects),
            judged=len(self.order),
        )
        return f"{own} {stands_finding(self.fit.model.quantities)}"


def audit_composition(
    image: PathLike,
    stands: Features,
    output: PathLike,
    settings: EstimatorSettings | None = None,
    *,
    layers: Sequence[PathLike] = (),
    image_settings: ImageSettings | None = None,
    sites: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> CompositionAudit:
    """Rank the stands by doubt. Each is compared with what all the others say of its pixels."""
    settings, feedback = settings or EstimatorSettings(), feedback or Feedback()
    check_vector_names(output, sites)
    titles, outputs = stands.titles(settings.name_field), [output, sites, report]
    with fitted(image, stands, settings, layers, image_settings, outputs, feedback, execution) as (
        staging,
        opened,
        fit,
    ):
        result = CompositionAudit(fit, stands, titles)
        columns = with_columns(stands.columns, _columns(result))
        write_vector(
            staging.path(output),
            stands.geometries,
            columns,
            stands.crs,
            feedback=feedback,
            ids=stands.ids,
        )
        if sites:
            _write_sites(staging.path(sites), result)
        if report:
            # matplotlib takes long to load.
            from .reporting import composition_report

            composition_report(result, opened, settings, feedback).write(staging.path(report))
    feedback.info(result.finding)
    return result


def _columns(result: CompositionAudit) -> dict[str, Sequence[object]]:
    fit, ranks = result.fit, {at: rank for rank, at in enumerate(result.order, 1)}
    every = range(len(result.titles))
    return {
        "rank": [ranks.get(at) for at in every],
        "suspect": [int(result.excess[at] > 1) if at in ranks else None for at in every],
        **({"doubt": result.doubt.round(4).tolist()} if fit.model.quantities.shares else {}),
        "pixels": fit.pixels.tolist(),
        **{
            f"{name}_est": own.round(4).tolist()
            for name, own in zip(fit.model.quantities.names, fit.left_out.T)
        },
    }


def _write_sites(path: str, result: CompositionAudit) -> None:
    fit, stands = result.fit, result.stands
    with VectorWriter(path, _SITE_FIELDS, ogr.wkbPoint, stands.crs) as writer:
        for rank, (at, place) in enumerate(zip(result.suspects, result.sites), 1):
            point = ogr.Geometry(ogr.wkbPoint)
            point.AddPoint_2D(*place)
            recorded, mapped = (result.described(own[at]) for own in (fit.recorded, fit.left_out))
            note = f"Stand {result.titles[at]}: recorded {recorded}; estimated {mapped}"
            row = (f"Site {rank}", note, rank, stands.ids[at], result.titles[at], recorded, mapped)
            writer.add([bytes(point.ExportToWkb())], [row])


def _inside(wkb: bytes) -> tuple[float, float]:
    """Away from the edge, where the stand is wide enough for that."""
    with quiet_gdal():
        shape = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
        shape.FlattenTo2D()
        shape.CloseRings()
        shape = shape.MakeValid() or shape
        if shape.GetDimension() == 2 and (edge := shape.Boundary()) and edge.Length():
            core = shape.Buffer(-shape.GetArea() / edge.Length(), 2)
            shape = core if core and not core.IsEmpty() else shape
        point = shape.PointOnSurface() or shape.Centroid()
    return point.GetX(), point.GetY()
