"""The real inventories and trait libraries, with the fields to learn and the targets to meet."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from checkout import DATA


@dataclass(frozen=True)
class Inventory:
    """The targets are the most error of the shares, and the least R² of the first number."""

    folder: str
    image: str
    stands: str
    composition: str = ""
    shares: str = ""
    values: str = ""
    most_rmse: float | None = None
    least_r2: float | None = None

    def files(self, data: Path = DATA) -> tuple[Path, Path]:
        folder = data / "stands" / self.folder
        return folder / f"{self.image}.tif", folder / f"{self.stands}.gpkg"

    @property
    def fields(self) -> dict[str, str]:
        given = {
            "COMPOSITION_FIELD": self.composition,
            "SHARE_FIELDS": self.shares,
            "VALUE_FIELDS": self.values,
        }
        return {name: own for name, own in given.items() if own}


INVENTORIES = {
    "Knapp": Inventory("knapp", "landsat8", "stands", "composition", "", "volume", 0.175, 0.5),
    "Orivesi": Inventory(
        "orivesi", "sentinel2-palsar", "plots", "", "pine;spruce;broadleaf", "volume", 0.24, 0.5
    ),
    "Bartlett": Inventory(
        "bartlett",
        "tasseled-cap",
        "plots",
        shares="beech;hemlock;red_maple;sugar_maple;yellow_birch;red_spruce;paper_birch;other",
        values="biomass",
        most_rmse=0.122,
    ),
    "Saxony": Inventory(
        "saxony-mixed", "sentinel2", "stands", "", "beech;oak;spruce;douglas;pine;larch", "", 0.13
    ),
    "Foster": Inventory("foster", "landsat", "plots", values="height", least_r2=0.45),
}
# The folder, the trait, the group, and the least R².
TRAITS = (
    ("pine-needle-damage", "chlorophyll", "batch", 0.63),
    ("pine-needle-damage", "carotenoids", "batch", 0.44),
    ("lake-states-conifers", "lma", "plot", 0.76),
    ("lake-states-conifers", "water", "plot", 0.47),
    ("lake-states-conifers", "nitrogen", "plot", None),
    ("lodgepole-needle-age", "water", "date", None),
)
