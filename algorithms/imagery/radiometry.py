"""Deciding each band's scale and offset from the user's word, metadata and dark pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..translation import tr
from .declarations import Declaration
from .instruments import MSI
from .scales import Evidence, Scaling, decide_scales, in_reflectance
from .settings import SENTINEL2_OFFSET, ImageSettings

# All in reflectance. Dark ground lies between 0 and a few hundredths.
_BELOW_OFFSET = 0.02
_DARK_WITH_OFFSET = (0.095, 0.15)
_LEAFY_CONTRAST = 0.15
_LEAST_PIXELS = 25


@dataclass(frozen=True)
class Radiometry:
    """Reflectance is stored x scale + offset, by band. `doubts` are warnings for the user."""

    scales: tuple[float, ...] = ()
    offsets: tuple[float, ...] = ()
    scale_source: str = ""
    offset_source: str = ""
    doubts: tuple[str, ...] = ()
    is_reflectance: bool = True


def decide_radiometry(evidence: Evidence, settings: ImageSettings) -> Radiometry:
    scaling = decide_scales(evidence, settings)
    doubts = [scaling.doubt]
    if settings.offset is not None:
        offsets = [in_reflectance(settings.offset, scale) for scale in scaling.scales]
        source = tr("set by OFFSET")
        if settings.offset > 0:
            doubts.append(
                tr(
                    "OFFSET is {offset:g}, and it is added to the values. To remove an offset, "
                    "give it as {negative:g}.",
                    offset=settings.offset,
                    negative=-settings.offset,
                )
            )
    else:
        declared, offsets = _declared(evidence, scaling)
        source = declared.source
        # The dates of one stack may come from before and after the offset was introduced.
        for date in dict.fromkeys(band.date for band in evidence.bands):
            own = [at for at, band in enumerate(evidence.bands) if band.date == date]
            instead, doubt = _checked(evidence, scaling, declared, own)
            doubts.append(doubt)
            if instead is not None:
                source = tr("dark pixels")
                offsets = [instead if at in own else old for at, old in enumerate(offsets)]
    return Radiometry(
        scales=scaling.scales,
        offsets=tuple(offsets),
        scale_source=scaling.source,
        offset_source=source,
        doubts=tuple(filter(None, doubts)),
        is_reflectance=scaling.is_reflectance,
    )


def unit_sentence(radiometry: Radiometry) -> str:
    scale = np.format_float_positional(radiometry.scales[0], 6, fractional=False, trim="-")
    offset = max(radiometry.offsets, key=abs)
    return tr(
        "The scale is {scale} ({scale_source}), and the offset is {offset:g} ({offset_source}).",
        scale=scale,
        scale_source=radiometry.scale_source,
        offset=offset,
        offset_source=radiometry.offset_source,
    )


def _declared(evidence: Evidence, scaling: Scaling) -> tuple[Declaration, list[float]]:
    declared = evidence.declaration
    if any(scaling.offsets) and not declared.is_beside:
        is_own = any(band.offset for band in evidence.bands)
        source = tr("the file's offset") if is_own else "Landsat Collection 2"
        return Declaration(source, min(scaling.offsets)), list(scaling.offsets)
    # Counts that were turned into reflectance elsewhere have lost Landsat's offset with it.
    if evidence.product.sensor is not MSI and scaling.source != declared.source:
        return Declaration(), [0.0] * len(evidence.bands)
    return declared, [declared.offsets.get(name, declared.offset or 0.0) for name in evidence.names]


def _with_outcome(finding: str, is_removed: bool) -> str:
    if is_removed:
        outcome = tr("The offset was removed. If that is wrong, set OFFSET to none.")
    else:
        outcome = tr("No offset was removed. If that is wrong, set OFFSET to remove.")
    return f"{finding} {outcome}"


def _checked(
    evidence: Evidence, scaling: Scaling, declared: Declaration, positions: Sequence[int]
) -> tuple[float | None, str]:
    """The offset that a date's dark pixels demand instead of the declared one, and a warning."""
    is_sentinel2 = evidence.product.sensor is MSI
    # An export whose bands have other names may still be Sentinel-2's.
    may_be_sentinel2 = evidence.product.scale is None and not evidence.is_close_up
    if not scaling.is_reflectance or not (
        is_sentinel2 or (may_be_sentinel2 and not declared.offset)
    ):
        return None, ""
    bands = {
        evidence.bands[at].role: evidence.values[at] * scaling.scales[at]
        for at in positions
        if len(evidence.values[at]) >= _LEAST_PIXELS and evidence.values[at].any()
    }
    if not bands or not (is_sentinel2 or len(positions) <= len(MSI.bands)):
        return None, ""
    name, source = evidence.name, declared.source
    if declared.offset:
        dark = min(np.percentile(values, 5) for values in bands.values())
        if dark + declared.offset >= -_BELOW_OFFSET:
            return None, ""
        claim = tr(
            "{name} declares an offset of {offset:.0f} ({source}), but its dark pixels are at "
            "{dark:.0f}, so it seems to be removed already.",
            name=name,
            offset=declared.offset * 10000,
            source=source,
            dark=dark * 10000,
        )
        if declared.authoritative:
            return None, _with_outcome(claim, is_removed=True)
        return 0.0, _with_outcome(claim, is_removed=False)

    dark = min(np.percentile(values, 1) for values in bands.values())
    if not _DARK_WITH_OFFSET[0] <= dark <= _DARK_WITH_OFFSET[1] or "red" not in bands:
        return None, ""
    claim = tr(
        "{name} declares no offset ({source}), but its darkest pixels are at {dark:.0f}, as if it "
        "held Sentinel-2's offset of 1000.",
        name=name,
        source=source,
        dark=dark * 10000,
    )
    # Bright soil is not dark either, so only vegetation makes it certain.
    infrared = bands.get("nir", bands.get("nir08"))
    is_leafy = infrared is not None and (_contrast(infrared, bands["red"]) > _LEAFY_CONTRAST)
    if is_leafy and is_sentinel2 and not declared.authoritative:
        return SENTINEL2_OFFSET, (_with_outcome(claim, is_removed=True))
    if is_leafy or is_sentinel2:
        return None, _with_outcome(claim, is_removed=False)
    return None, ""


def _contrast(infrared: np.ndarray, red: np.ndarray) -> float:
    """How much brighter infrared is than red, in the leafiest tenth of the pixels."""
    if len(infrared) == len(red):
        return float(np.percentile(infrared - red, 90))
    return float(np.percentile(infrared, 90) - np.median(red))
