"""The choices about libraries."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError, check_choice
from ..translation import tr

MODES = ("pixel", "mean")
# In `average_by`: a spectrum's name without the counter at its end.
STEM = "stem"
DERIVATIVES = ("none", "first", "second")


@dataclass(frozen=True)
class PreparationSettings:
    """What is done to imported spectra, in this order. The defaults do nothing.

    `panel_reflectance` goes with a white reference. `keep` is as `species=oak,ash; site!=3`.
    `splices` lists wavelengths, and `cut` ranges as `1350-1460,1790-1960`, all in nm.
    `smoothing` is a window in bands. `average_by` lists the attributes that tell a sample.
    `derivative` is one of DERIVATIVES. Its window is that of the smoothing, or else about 35 nm.
    """

    panel_reflectance: float = 1.0
    keep: str = ""
    fix_splices: bool = False
    splices: str = ""
    cut: str = ""
    min_wavelength: float | None = None
    max_wavelength: float | None = None
    smoothing: int = 0
    average_by: str = ""
    derivative: str = "none"

    def __post_init__(self) -> None:
        check_choice("DERIVATIVE", self.derivative, DERIVATIVES)
        if self.smoothing and (self.smoothing < 5 or self.smoothing % 2 == 0):
            raise InputError(
                tr(
                    "SMOOTHING cannot be {smoothing}. Give an odd number of bands, 5 or more.",
                    smoothing=self.smoothing,
                )
            )
        if not 0 < self.panel_reflectance <= 1:
            raise InputError(tr("PANEL_REFLECTANCE must be above 0 and at most 1, as 0.99 is."))
