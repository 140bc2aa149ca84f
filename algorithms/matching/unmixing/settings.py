"""The settings of unmixing."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...errors import check_choice
from ...imagery.settings import ImageSettings
from ...translation import tr

LEAST_SQUARES, LEARNED = "least-squares", "learned"
METHODS = ("auto", LEAST_SQUARES, LEARNED)


def method_labels() -> dict[str, str]:
    return {
        "auto": tr("Choose by the library"),
        LEAST_SQUARES: tr("Least squares"),
        LEARNED: tr("Learn from simulated mixtures"),
    }


@dataclass(frozen=True)
class UnmixSettings:
    """Without `class_field`, each spectrum's name is its class. `seed` draws the mixtures.

    `image` overrules what the image says of itself.
    """

    class_field: str = ""
    method: str = "auto"
    seed: int = 0
    min_wavelength: float | None = None
    max_wavelength: float | None = None
    image: ImageSettings = field(default_factory=ImageSettings)

    def __post_init__(self) -> None:
        check_choice("METHOD", self.method, METHODS)
