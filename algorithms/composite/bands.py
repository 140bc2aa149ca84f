"""The composite's bands, among scenes of one sensor or of several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ..errors import InputError, listed
from ..feedback import Feedback
from ..imagery.instruments import MSI, ROLES, Sensor, SensorBand, same_part_of_spectrum
from ..translation import tr
from .scene import Layer, Scene
from .settings import PAPER_BANDS

# They see the air more than the ground.
_ATMOSPHERIC = ("coastal", "cirrus", "nir09")


def in_common_names(scenes: Sequence[Scene], feedback: Feedback) -> tuple[Sensor, list[Scene]]:
    """The sensor whose band names the composite takes, and the scenes with those names."""
    counts = Counter(scene.sensor for scene in scenes)
    lead = MSI if MSI in counts else counts.most_common(1)[0][0]
    titles = list(dict.fromkeys(sensor.title for sensor in counts))
    if len(titles) > 1:
        feedback.warn(
            tr(
                "The scenes come from several sensors: {titles}. Their bands are matched by "
                "colour and named as for {title}, but their wavelengths differ a little.",
                titles=listed(titles),
                title=lead.title,
            )
        )
    return lead, [scene if scene.sensor == lead else _renamed(scene, lead) for scene in scenes]


def _renamed(scene: Scene, lead: Sensor) -> Scene:
    layers: list[Layer] = [layer for layer in scene.layers if not layer.known]
    for band in lead.bands:
        rows = [layer.known for layer in scene.layers if layer.known]
        alike = [row for row in rows if row.role and same_part_of_spectrum(row.role, band.role)]
        nearest = _nearest(alike, band.wavelength or 0)
        layers += [
            replace(x, name=band.name) for x in scene.layers if nearest and x.known == nearest
        ]
    return replace(scene, layers=tuple(sorted(layers, key=lambda layer: not layer.known)))


def _nearest(bands: Sequence[SensorBand], wavelength: float) -> SensorBand | None:
    return min(bands, key=lambda band: abs((band.wavelength or 0) - wavelength), default=None)


def choose_bands(
    scenes: Sequence[Scene], sensor: Sensor, wanted: Sequence[str], feedback: Feedback
) -> tuple[str, ...]:
    counts = Counter(name for scene in scenes for name in scene.band_names)
    present = [band for band in sensor.bands if counts[band.name]]
    choices = ",".join(band.name for band in present)
    if wanted:
        found = {word: find_band(word, scenes, sensor) for word in wanted}
        if absent := [word for word, name in found.items() if name is None]:
            raise InputError(
                tr(
                    "No scene has {absent}. Set BANDS to some of {choices}.",
                    absent=listed(absent),
                    choices=choices,
                )
            )
        if renamed := [f"{word} = {name}" for word, name in found.items() if word != name]:
            feedback.info(
                tr(
                    "For {title}, the names in BANDS were taken as follows: {renamed}.",
                    title=sensor.title,
                    renamed=listed(renamed, 20),
                )
            )
        return tuple(dict.fromkeys(filter(None, found.values())))
    common = [band for band in present if 2 * counts[band.name] >= max(counts.values())]
    if sensor is MSI and all(scene.sensor is MSI for scene in scenes):
        bands = tuple(band.name for band in common if band.name in PAPER_BANDS)
        bands = bands or tuple(band.name for band in common)
        if lacking := ",".join(name for name in PAPER_BANDS if name not in bands):
            feedback.warn(
                tr(
                    "The scenes lack {lacking}, so the composite has {bands}. In BANDS, you can "
                    "choose among {choices}.",
                    lacking=lacking,
                    bands=",".join(bands),
                    choices=choices,
                )
            )
        return bands
    for other in {scene.sensor for scene in scenes}:
        own = set().union(*(scene.band_names for scene in scenes if scene.sensor == other))
        common = [band for band in common if band.name in own] or common
    # Another sensor's one infrared band stands in for both of Sentinel-2's.
    twice = "B08" if sensor is MSI and any(band.name == "B8A" for band in common) else ""
    useful = [band for band in common if band.role not in _ATMOSPHERIC and band.name != twice]
    return tuple(band.name for band in useful or common)


def find_band(word: str, scenes: Sequence[Scene], sensor: Sensor) -> str | None:
    """The name of the band that a number or a colour means, among those that the scenes have."""
    counts = Counter(name for scene in scenes for name in scene.band_names)
    if word not in ROLES:
        number = word.replace("B0", "B")
        own = sensor.band(number)
        if own or sensor is MSI or (number in sensor.other_numbers and number not in ("B8", "B11")):
            return own.name if own and counts[own.name] else None
        # Sentinel-2's codes are familiar enough to be used for a sensor that has no such number.
        word = band.role if (band := MSI.band(number)) else ""
    alike = [
        b for b in sensor.bands if counts[b.name] and word and same_part_of_spectrum(b.role, word)
    ]
    is_mixed = any(scene.sensor != sensor for scene in scenes)
    best = "nir08" if word == "nir" and is_mixed else word

    def rank(band: SensorBand) -> tuple[int, bool, float]:
        distance = abs((band.wavelength or 0) - ROLES[best].best)
        return -counts[band.name], band.role != best, distance

    return min(alike, key=rank).name if alike else None
