"""silvascope:speciesmap, speciesaudit, seasonmap, seasonaudit and mixedaudit"""

from __future__ import annotations

from collections.abc import Sequence

from ..download.download_scenes import DownloadScenes
from ..inventory.audit_composition import AuditComposition
from ..inventory.audit_inventory import AuditInventory
from ..inventory.select_stands import SelectStands
from ..species.build_composite import BuildComposite
from ..species.classify import Classify
from ..species.train_classifier import TrainClassifier
from ..text import tr
from .base import Chain, Step

_STAND_INPUTS = ("COMPOSITION_FIELD", "SHARE_FIELD", "MIN_SHARE", "SHRINK", "NAME_FIELD")
_CAVEAT = {"CAVEAT": (SelectStands, "CAVEAT")}


def _selection_step() -> Step:
    return Step(SelectStands, inputs={"INPUT": "STANDS", **_same(*_STAND_INPUTS)})


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def _composite_outputs() -> dict[str, tuple[str, str]]:
    return {
        "OUTPUT": ("COMPOSITE", tr("Composite")),
        "REPORT": ("SCENES_REPORT", tr("Report on the scenes")),
    }


def _composite_step() -> Step:
    inputs = _same("INPUT", "START", "END", "EXTENT", "PERIOD")
    return Step(BuildComposite, inputs, outputs=_composite_outputs())


def _steps_from_scenes() -> list[Step]:
    return [_composite_step(), _selection_step()]


def _steps_from_a_season() -> list[Step]:
    """The inventory is read first, so that a wrong field costs no download."""
    season = {"EXTENT": "STANDS", **_same("START", "END", "MAX_CLOUD")}
    return [
        _selection_step(),
        Step(
            DownloadScenes,
            inputs={**season, **_same("BANDS", "CATALOGUE")},
            outputs={
                "OUTPUT": ("SCENES", tr("Folder for the scenes")),
                "REPORT": ("DOWNLOAD_REPORT", tr("Report on the download")),
            },
            after=SelectStands,
        ),
        Step(
            BuildComposite,
            inputs={**season, **_same("BANDS", "PERIOD")},
            links={"INPUT": (DownloadScenes, "OUTPUT")},
            outputs=_composite_outputs(),
        ),
    ]


def _audit_steps() -> list[Step]:
    audit = Step(
        AuditInventory,
        inputs=_same("NAME_FIELD"),
        links={
            "INPUT": (TrainClassifier, "HELD_OUT_MAP"),
            "STANDS": (SelectStands, "OUTPUT"),
            **_CAVEAT,
        },
        expressions={"CLASS_FIELD": "'species'"},
        outputs={
            "OUTPUT": ("OUTPUT", tr("Audited stands")),
            "SITES": ("SITES", tr("Field sites")),
            "REPORT": ("REPORT", tr("Audit report")),
        },
    )
    return [*_mapping_steps("MAP", "ACCURACY_REPORT"), audit]


def _mapping_steps(map_name: str, report_name: str) -> list[Step]:
    composite = (BuildComposite, "OUTPUT")
    return [
        Step(
            TrainClassifier,
            links={"INPUT": composite, "TRAINING": (SelectStands, "OUTPUT"), **_CAVEAT},
            expressions={"CLASS_FIELD": "'species'"},
            outputs={
                "REPORT": (report_name, tr("Accuracy report")),
                "MODEL": ("MODEL", tr("Species model")),
            },
        ),
        Step(
            Classify,
            inputs={"MASK": "MASK"},
            links={"INPUT": composite, "MODEL": (TrainClassifier, "MODEL")},
            outputs={"OUTPUT": (map_name, tr("Species map"))},
        ),
    ]


class SpeciesMap(Chain):
    ID = "speciesmap"
    SCORED = TrainClassifier.ID

    def displayName(self) -> str:
        return tr("Scenes to species map")

    def tags(self) -> list[str]:
        return tr("tree species,sentinel-2,inventory,workflow").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Builds a composite from a folder of Sentinel-2 scenes, trains on the inventory's "
            "pure stands, and maps the species. The accuracy comes from stands held out of "
            "training."
        )

    def steps(self) -> Sequence[Step]:
        return [*_steps_from_scenes(), *_mapping_steps("OUTPUT", "REPORT")]


class SpeciesAudit(Chain):
    ID = "speciesaudit"
    SCORED = TrainClassifier.ID

    def displayName(self) -> str:
        return tr("Scenes to audit sites")

    def tags(self) -> list[str]:
        return tr("inventory,update,field visit,gpx,workflow").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Runs all steps of Scenes to species map. It then checks each pure stand with a model "
            "that did not train on it, and picks sites for a field visit."
        )

    def steps(self) -> Sequence[Step]:
        return [*_steps_from_scenes(), *_audit_steps()]


class SeasonMap(Chain):
    ID = "seasonmap"
    SCORED = TrainClassifier.ID

    def displayName(self) -> str:
        return tr("Inventory and season to species map")

    def tags(self) -> list[str]:
        return tr("tree species,sentinel-2,download,inventory,workflow").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Downloads the season's clear Sentinel-2 scenes for the area of the inventory, and "
            "then runs all steps of Scenes to species map. Choose a permanent folder for the "
            "scenes, so that a second run need not fetch them again."
        )

    def steps(self) -> Sequence[Step]:
        return [*_steps_from_a_season(), *_mapping_steps("OUTPUT", "REPORT")]


class SeasonAudit(Chain):
    ID = "seasonaudit"
    SCORED = TrainClassifier.ID

    def displayName(self) -> str:
        return tr("Inventory and season to audit sites")

    def tags(self) -> list[str]:
        return tr("inventory,update,field visit,sentinel-2,download,workflow").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Downloads the season's clear Sentinel-2 scenes for the area of the inventory, and "
            "then runs all steps of Scenes to audit sites. Choose a permanent folder for the "
            "scenes, so that a second run need not fetch them again."
        )

    def steps(self) -> Sequence[Step]:
        return [*_steps_from_a_season(), *_audit_steps()]


class MixedAudit(Chain):
    ID = "mixedaudit"

    def displayName(self) -> str:
        return tr("Scenes and mixed inventory to audit sites")

    def tags(self) -> list[str]:
        return tr("inventory,mixed stands,update,field visit,gpx,workflow").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Builds a composite from a folder of scenes, and runs Audit composition on it. It "
            "checks all stands, also the mixed ones, and picks sites for a field visit."
        )

    def steps(self) -> Sequence[Step]:
        audit = Step(
            AuditComposition,
            inputs=_same(
                "STANDS", "COMPOSITION_FIELD", "SHARE_FIELDS", "VALUE_FIELDS", "NAME_FIELD"
            ),
            links={"INPUT": (BuildComposite, "OUTPUT")},
            outputs={
                "OUTPUT": ("OUTPUT", tr("Audited stands")),
                "SITES": ("SITES", tr("Field sites")),
                "REPORT": ("REPORT", tr("Audit report")),
            },
        )
        return [_composite_step(), audit]
