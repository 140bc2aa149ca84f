"""The settings of library matching."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import check_choice
from ..imagery.settings import ImageSettings
from ..translation import tr

METRICS = ("terebizh", "euclidean", "angle", "divergence", "correlation")
SEARCHES = ("exhaustive", "two-stage")


def metric_labels() -> dict[str, str]:
    return {
        "terebizh": tr("Terebizh discriminant (Ostrikov et al.)"),
        "euclidean": tr("Euclidean distance"),
        "angle": tr("Spectral angle, in radians"),
        "divergence": tr("Spectral information divergence"),
        "correlation": tr("One minus the correlation"),
    }


def search_labels() -> dict[str, str]:
    return {
        "exhaustive": tr("Compare with every spectrum"),
        "two-stage": tr("In two stages, as published (Ostrikov et al.)"),
    }


@dataclass(frozen=True)
class MatchSettings:
    """Without `class_field`, each spectrum's name is its class.

    `smoothing` is how often a 1-2-1 filter runs along the bands. `normalise` is the paper's
    scaling. `product`, `wavelengths`, `widths`, `scale` and `offset` overrule what the image says.
    `mark_unknown` gives each class a distance limit: `limit_factor` times the suggested one.
    """

    class_field: str = ""
    metric: str = "terebizh"
    search: str = "exhaustive"
    clusters: int = 3
    max_distance: float | None = None
    smoothing: int = 1
    normalise: bool = True
    min_wavelength: float | None = None
    max_wavelength: float | None = None
    wavelengths: str = ""
    widths: str = ""
    scale: float | None = None
    mark_unknown: bool = False
    limit_factor: float = 1.0
    product: str = "auto"
    offset: float | None = None

    def __post_init__(self) -> None:
        check_choice("METRIC", self.metric, METRICS)
        check_choice("SEARCH", self.search, SEARCHES)

    @property
    def image(self) -> ImageSettings:
        return ImageSettings(self.product, self.wavelengths, self.widths, self.scale, self.offset)
