"""The last check of a reading, which knows no product: do the values, as read, look like land?

Unless a source is named, each limit is a judgement, and was tried on the public data sets.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..raster.bands import Band
from ..translation import tr
from .finding import BandQuery, find_band

# How strongly the values speak against a reading. Haze alone may explain a SLIGHT fault.
SLIGHT, STRONG, GROSS = 1, 2, 3

# All in reflectance.
# Cloud under a low sun may pass the first.
_BRIGHT_CLOUD, _BRIGHTEST_CLOUD = 1.6, 2.0
_DARKEST_WATER = 0.002
# Near infrared exceeds red by this much in leaves, and by a little in any ground but water.
_LEAF_CONTRAST, _LAND_CONTRAST = 0.15, 0.03
# Among leaves, some band is darker than this. Sentinel-2's offset lifts every band above it.
_DARKEST_OF_LEAVES = 0.095
# Even a shaded spruce stand is brighter than this in the near infrared.
_DIMMEST_LEAVES = 0.06
# Where the bands are not known, a high contrast may be a desert's, which is brighter.
_DARKEST_OF_ANY_CONTRAST = 0.4
# The correction of the atmosphere leaves water and shadow a little below zero.
_BELOW_LAND, _BELOW_WATER, _FAR_BELOW = -0.02, -0.05, -0.075
_LEAST_PIXELS = 16
_VISIBLE = ("blue", "green", "red")
_TELLING_ROLES = (*_VISIBLE, "nir", "cirrus", "swir16", "swir22")
# A closed canopy, by wavelength in nm. Only its shape counts. The air hides 1375 nm.
_CANOPY = {400: 3, 500: 3, 555: 6, 660: 3, 685: 3, 705: 9, 740: 26, 780: 33, 950: 35, 1250: 33}
_CANOPY |= {1375: 0, 1600: 16, 1660: 16, 2100: 6, 2300: 7}
# In nm: where water vapour absorbs most of the sunlight, as NEON's bad band windows have it.
WATER_VAPOUR = ((1340, 1445), (1790, 1955))
# In nm: absorptions of oxygen and water vapour, each between two clear wavelengths, and the share
# of the light that it leaves at most. AVIRIS's radiance of Indian Pines has 0.7, 0.4 and 0.45.
_ABSORPTIONS = ((748, 762, 780, 0.85), (865, 940, 1000, 0.65), (1050, 1130, 1240, 0.65))
_NEAR_NM = 8
LEAST_BANDS_OF_A_CUBE = 20


@dataclass(frozen=True)
class Fault:
    """`text` is a sentence for the user."""

    weight: int
    text: str


@dataclass(frozen=True, eq=False)
class Land:
    """A sample (bands, pixels) with no NaN. `rows` places the roles that are known in it."""

    values: np.ndarray
    rows: dict[str, int]

    def fault(self, brightest_leaves: float) -> Fault | None:
        """The worst sign that these values are not reflectance."""
        if not self.values.any():
            return None
        high = np.percentile(self.values, 90, axis=1).max()
        level = np.percentile(self.values, 90)
        if level > _BRIGHTEST_CLOUD or self.peak > brightest_leaves:
            return Fault(GROSS, tr("The ground is then far too bright."))
        if weight := self._negativity():
            return Fault(weight, tr("Its light is then below zero."))
        if high < _DARKEST_WATER:
            return Fault(GROSS, tr("The ground is then far too dark."))
        if high < _DIMMEST_LEAVES and self._is_ground():
            return Fault(STRONG, tr("The ground is then far too dark."))
        limit = _DARKEST_OF_LEAVES if self.has_infrared else _DARKEST_OF_ANY_CONTRAST
        if self.has_leaves and self.floor > limit:
            weight = GROSS if self.floor > _DARKEST_OF_ANY_CONTRAST else SLIGHT
            return Fault(weight, tr("Its vegetation then has no dark pixel."))
        if level > _BRIGHT_CLOUD:
            return Fault(SLIGHT, tr("The ground is then far too bright."))
        return None

    @property
    def has_infrared(self) -> bool:
        return "red" in self.rows and "nir" in self.rows

    @cached_property
    def contrast(self) -> np.ndarray:
        if self.has_infrared:
            return np.asarray(self._band("nir") - self._band("red"))
        return np.asarray(np.ptp(self.values, axis=0))

    @cached_property
    def leaves(self) -> np.ndarray:
        """Which pixels are leaves. An offset does not change that."""
        return self.contrast > _LEAF_CONTRAST

    @property
    def has_leaves(self) -> bool:
        return self._are_enough(self.leaves)

    @cached_property
    def floor(self) -> float:
        """The dark level of the darkest band: among leaves, so that a lake does not count."""
        values = self.values[:, self.leaves] if self.has_leaves else self.values
        return float(np.percentile(values, 2, axis=1).min())

    @property
    def is_hazy(self) -> bool | None:
        """Above the air, leaves are brighter in blue than in green. None if that cannot be told."""
        if not (self.has_infrared and self.has_leaves and {"blue", "green"} <= set(self.rows)):
            return None
        return bool(np.median((self._band("blue") - self._band("green"))[self.leaves]) > 0)

    def too_bright_colour(self) -> str:
        """The visible band that holds what looks like the near infrared of leaves, if any does.

        Water and snow are brighter in visible light than in near infrared too, but in all colours.
        """
        visible = [role for role in _VISIBLE if role in self.rows]
        for role in visible if "nir" in self.rows else ():
            others = ["green"] if role != "green" and "green" in visible else visible
            beside = [self._band(each) for each in ("nir", *others) if each != role]
            # Muddy water may be told from leaves only by green, or else by a wider margin.
            least, times = (0.15, 2.5) if len(beside) > 1 else (0.2, 4)
            own = self._band(role)
            if ((own > least) & (own > times * np.max(beside, axis=0))).mean() > 0.25:
                return role
        return ""

    def _band(self, role: str) -> np.ndarray:
        return np.asarray(self.values[self.rows[role]])

    def _are_enough(self, chosen: np.ndarray) -> bool:
        return bool(chosen.sum() >= max(min(_LEAST_PIXELS, len(chosen)), 0.02 * len(chosen)))

    def _is_ground(self) -> bool:
        """And not water: by the ratio of two bands, which no scale changes."""
        if not self.has_infrared:
            return False
        red = self._band("red")
        return bool(((red > 0) & (self._band("nir") > 1.2 * red)).mean() > 0.5)

    @cached_property
    def peak(self) -> float:
        """The typical brightest value of leaves. Snow and cloud may be brighter."""
        peaks = self._band("nir") if self.has_infrared else self.values.max(axis=0)
        chosen = self.leaves & (peaks > 1.5 * self.values.min(axis=0))
        return float(np.median(peaks[chosen])) if self._are_enough(chosen) else 0.0

    def _negativity(self) -> int:
        lows = np.percentile(self.values, (3, 50), axis=1).min(axis=1)
        if lows[1] < _FAR_BELOW:
            return GROSS
        land = self.contrast > _LAND_CONTRAST
        visible = [self.rows[role] for role in _VISIBLE if role in self.rows]
        on_land = self.values[visible or slice(None)][:, land]
        is_below = self._are_enough(land) and np.percentile(on_land, 10, axis=1).min() < _BELOW_LAND
        return STRONG if is_below or lows[0] < _BELOW_WATER else 0


def telling_bands(bands: Sequence[Band]) -> tuple[list[int], dict[str, int]]:
    """The positions of the few bands that tell most, and where each role is among those few.

    Bands that are not known count only where hardly any is: one of them may be an index.
    """
    found = {role: find_band(BandQuery.of_role(role), bands) for role in _TELLING_ROLES}
    # A cube has a band in the absorption by which cirrus is seen, but it holds noise.
    is_cube = len(bands) >= LEAST_BANDS_OF_A_CUBE
    known = {r: at for r, at in found.items() if at is not None and not (is_cube and r == "cirrus")}
    if len(known) < min(2, len(bands)):
        return list(range(0, len(bands), len(bands) // LEAST_BANDS_OF_A_CUBE + 1)), {}
    return list(known.values()), {role: row for row, role in enumerate(known)}


def without_fills(sample: np.ndarray) -> np.ndarray:
    """The pixels of (bands, pixels) that have all bands, and not one value in them all."""
    complete = sample[:, ~np.isnan(sample).any(axis=0)]
    varied = complete.min(axis=0) < complete.max(axis=0)
    return np.asarray(complete[:, varied] if varied.any() else complete)


def canopy_fit(sample: np.ndarray, wavelengths: Sequence[float], any_order: bool = False) -> float:
    """How like a canopy the leafiest tenth of (bands, pixels) is: a correlation from -1 to 1.

    It depends on no unit. With `any_order`, the bands of each pixel are put in their best order.
    """
    canopy = np.interp(wavelengths, list(_CANOPY), list(_CANOPY.values()))
    values = without_fills(sample).astype(float)
    if any_order:
        canopy, values = np.sort(canopy), np.sort(values, axis=0)
    if not values.size or not np.ptp(canopy):
        return 0.0
    # Water may have the shape of a canopy in another order of bands, but not its contrast.
    contrast = np.ptp(values, axis=0)
    values = values[:, contrast >= np.median(contrast)]
    canopy, values = canopy - canopy.mean(), values - values.mean(axis=0)
    lengths = np.linalg.norm(canopy) * np.linalg.norm(values, axis=0)
    fits = (canopy[:, None] * values).sum(axis=0) / np.maximum(lengths, 1e-30)
    return float(np.percentile(fits, 80))


def shows_the_air(spectrum: np.ndarray, wavelengths: np.ndarray) -> bool | None:
    """Whether a spectrum has the deep absorptions that radiance has. None without those bands."""

    def near(nm: float) -> np.ndarray:
        return np.asarray(spectrum[(np.abs(wavelengths - nm) <= _NEAR_NM) & (spectrum > 0)])

    verdicts = []
    for before, centre, after, most in _ABSORPTIONS:
        if len(near(before)) and len(near(centre)) and len(near(after)):
            shoulders = np.interp(centre, (before, after), (near(before).max(), near(after).max()))
            verdicts.append(bool(near(centre).min() < most * shoulders))
    return all(verdicts) if len(verdicts) > 1 else None


def water_vapour_bands(sample: np.ndarray, wavelengths: np.ndarray) -> np.ndarray:
    """Which bands of a cube's (bands, pixels) reflectance lie in an absorption that spoilt them.

    There they jump from band to band, or were filled with a constant. A laboratory's stay.
    """
    order = np.argsort(wavelengths)
    values, axis = sample[order], wavelengths[order]
    values = values[:, ~np.isnan(values).any(axis=0)]
    spoilt = np.zeros(len(axis), bool)
    if len(axis) < LEAST_BANDS_OF_A_CUBE or not values.size:
        return spoilt
    jumps = np.pad(np.abs(values[1:-1] - (values[2:] + values[:-2]) / 2).mean(axis=1), 1)
    # Beside a gap in the bands, a step is no noise.
    steps = np.diff(axis)
    jumps[1:-1][np.maximum(steps[1:], steps[:-1]) > 3 * np.median(steps)] = 0
    # NEON's forest jumps by 0.003 outside the absorptions, and by 0.1 to 0.7 in them.
    is_noisy = jumps > max(0.03, 8 * np.median(jumps))
    spreads = np.ptp(values, axis=1)
    is_filled = (spreads == 0) & (np.median(spreads) > 0)
    for low, high in WATER_VAPOUR:
        inside = (low <= axis) & (axis <= high)
        if (is_noisy & inside).sum() > 1 or (is_filled & inside).any():
            spoilt[order[inside]] = True
    return spoilt
