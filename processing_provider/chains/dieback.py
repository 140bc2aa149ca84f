"""silvascope:standdieback"""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..dieback.detect_dieback import DetectDieback
from ..download.download_scenes import DownloadScenes
from ..text import tr
from .base import Chain, Step

_OWN = ("STANDS", "NAME_FIELD", "START", "END")


class StandDieback(Chain):
    ID = "standdieback"

    def displayName(self) -> str:
        return tr("Stands and start date to dieback patches")

    def tags(self) -> list[str]:
        return tr("dieback,bark beetle,clear-cut,monitoring,sentinel-2,download,workflow").split(
            ","
        )

    def shortHelpString(self) -> str:
        return tr(
            "Downloads the Sentinel-2 scenes of the stands, from two years before the start date "
            "until today, and runs Find dying and felled forest on them. Choose a permanent "
            "folder for the scenes. The next run then fetches only the new ones. It gives no "
            "early warning: trees that are attacked but still green count as healthy."
        )

    def steps(self) -> Sequence[Step]:
        return [
            Step(
                DownloadScenes,
                inputs={"EXTENT": "STANDS", "CATALOGUE": "CATALOGUE"},
                expressions={
                    "START": "to_date(to_date(parameter('START')) - to_interval('2 years'))",
                    "END": "coalesce(try(to_date(parameter('END'))), to_date(now()))",
                    "BANDS": "'B03,B04,B8A,B11'",
                    # Each pixel counts by itself, so a date with little clear ground still helps.
                    "MAX_CLOUD": "70",
                },
                outputs={
                    "OUTPUT": ("SCENES", tr("Folder for the scenes")),
                    "REPORT": ("DOWNLOAD_REPORT", tr("Report on the download")),
                },
            ),
            Step(
                DetectDieback,
                inputs={"MASK": "STANDS", **{name: name for name in _OWN}},
                links={"INPUT": (DownloadScenes, "OUTPUT")},
                outputs={
                    "PATCHES": ("OUTPUT", tr("Patches")),
                    "OUTPUT": ("MAP", tr("Dieback map")),
                    "SUMMARY": ("SUMMARY", tr("Summary by stand")),
                    "REPORT": ("REPORT", tr("Dieback report")),
                },
            ),
        ]

    def inputs(self) -> list[Parameter]:
        """As the search itself defines them, but it cannot do without the stands or the date."""
        found = {item.name(): item for item in super().inputs()}
        found.update(
            {name: item for name, item in self.steps()[-1].definitions().items() if name in _OWN}
        )
        found["STANDS"].setHelp(tr("The forest to watch. The scenes are downloaded for this area."))
        found["START"].setHelp(tr("Losses are looked for from this date on."))
        found["END"].setHelp(tr("Leave it empty for today."))
        for name in ("STANDS", "START"):
            found[name].setFlags(found[name].flags() & ~Parameter.Flag.FlagOptional)
        return [found[name] for name in (*_OWN, "CATALOGUE")]
