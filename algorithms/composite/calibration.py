"""A scene's scale and offset, as the composite applies them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..imagery.glances import is_close_up
from ..imagery.radiometry import Radiometry, decide_radiometry
from ..imagery.scales import Evidence
from ..imagery.settings import ImageSettings
from ..translation import tr
from .scene import Scene

_STORED_AS = 10000


@dataclass(frozen=True)
class Calibration:
    """Reflectance x 10000 is stored x gain + offset, by the band's name."""

    radiometry: Radiometry = field(default_factory=Radiometry)
    gains: Mapping[str, float] = field(default_factory=dict)
    offsets: Mapping[str, float] = field(default_factory=dict)

    @property
    def offset(self) -> float:
        return max(self.offsets.values(), key=abs, default=0.0)


def calibrate(
    scene: Scene, clear: Mapping[str, np.ndarray], settings: ImageSettings
) -> Calibration:
    """`clear` holds stored values of the same cloud-free pixels, for some of the bands."""
    names = sorted(scene.band_names)
    layers = [scene.layer(name) for name in names]
    raster = scene.layer(next(iter(clear))).raster
    evidence = Evidence(
        name=scene.name,
        product=scene.product,
        declaration=scene.declaration,
        dtype=raster.dtype,
        bands=[layer.band for layer in layers],
        names=[layer.known.name if layer.known else "" for layer in layers],
        values=[clear.get(name, np.empty(0, np.float32)) for name in names],
        is_close_up=is_close_up(raster),
        is_level_1=scene.level == "L1C",
    )
    radiometry = decide_radiometry(evidence, settings)
    if not radiometry.is_reflectance:
        raise _not_reflectance(evidence, raster.path)
    return Calibration(
        radiometry,
        {name: round(scale * _STORED_AS, 9) for name, scale in zip(names, radiometry.scales)},
        {name: round(offset * _STORED_AS, 4) for name, offset in zip(names, radiometry.offsets)},
    )


def _not_reflectance(evidence: Evidence, path: str) -> InputError:
    if evidence.dtype.itemsize == 1:
        return InputError(
            tr(
                "{path} is an 8-bit picture or raw counts, not reflectance. Download the 16-bit "
                "bands.",
                path=path,
            )
        )
    if evidence.holds_counts:
        return InputError(
            tr(
                "{path} holds radiance or raw counts, not reflectance. Download the surface "
                "reflectance product or, for Landsat, add the scene's MTL.txt file.",
                path=path,
            )
        )
    return InputError(
        tr(
            "{path} has a median of {median:.0f}, which is not reflectance x 10000. Export it as "
            "reflectance, or give its SCALE.",
            path=path,
            median=max(evidence.medians),
        )
    )
