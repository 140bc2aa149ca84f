"""What the search for dieback and the comparison of two dates found, and how that is told."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..translation import tr
from .patches import LostPatch
from .state import Record
from .tables import StandSummary


@dataclass(frozen=True, eq=False)
class Dieback:
    """`areas` go by class name. They and the three areas with no class are in `unit`.

    The `patches` are traced only for a run that writes them or a report.
    """

    areas: Mapping[str, float]
    unit: str
    short_history: float
    unseen: float
    no_forest: float
    patches: Sequence[LostPatch]
    stands: StandSummary | None
    record: Record
    readings: Sequence[str]

    @property
    def lost(self) -> float:
        return self.areas["dying"] + self.areas["felled"]

    @property
    def unjudged(self) -> float:
        return self.short_history + self.unseen

    @property
    def unjudged_share(self) -> float:
        return self.unjudged / (self.unjudged + sum(self.areas.values()))


@dataclass(frozen=True, eq=False)
class DateComparison:
    """`areas` go by class name, and are in `unit`. `hidden` is under cloud in either image.

    `common` is the change of the whole forest's moisture, which was not counted.
    """

    areas: Mapping[str, float]
    unit: str
    hidden: float
    no_forest: float
    patches: Sequence[LostPatch]
    common: float

    @property
    def unjudged_share(self) -> float:
        return self.hidden / (self.hidden + sum(self.areas.values()))


def area_text(area: float, unit: str) -> str:
    if unit != "ha":
        return tr("{count:,.0f} pixels", count=area)
    return tr("{area} ha", area=f"{area:,.2f}" if area < 100 else f"{area:,.0f}")


def finding(result: Dieback) -> str:
    record = result.record
    if result.unjudged_share == 1:
        return tr(
            "From {start} to {last}, nothing could be judged.", start=record.start, last=record.last
        )
    areas = {name: area_text(area, result.unit) for name, area in result.areas.items()}
    sentences = [
        tr(
            "From {start} to {last}, {lost} of forest were lost: {dying} are dying, and {felled} "
            "were felled.",
            start=record.start,
            last=record.last_clear,
            lost=area_text(result.lost, result.unit),
            dying=areas["dying"],
            felled=areas["felled"],
        )
        if result.lost
        else tr(
            "From {start} to {last}, no dying or felled forest was found.",
            start=record.start,
            last=record.last_clear,
        )
    ]
    if result.stands and result.stands.has_loss:
        stand = result.stands.titles[result.stands.order[0]]
        sentences.append(tr("The most urgent stand is {stand}.", stand=stand))
    if result.areas["suspected"]:
        sentences.append(
            tr("Another {area} are suspected, and need more scenes.", area=areas["suspected"])
        )
    return " ".join([*sentences, *_unjudged(result.unjudged_share)])


def comparison_finding(result: DateComparison) -> str:
    lost = result.areas["loss"]
    sentence = tr(
        "Between the two images, {lost} of forest were lost, which is {share:.1%} of the forest "
        "that both show.",
        lost=area_text(lost, result.unit),
        share=lost / sum(result.areas.values()),
    )
    none = tr("Between the two images, no loss of forest was found.")
    return " ".join([sentence if lost else none, *_unjudged(result.unjudged_share)])


def _unjudged(share: float) -> list[str]:
    sentence = tr("{share:.1%} of the area could not be judged.", share=share)
    return [sentence] if round(share, 3) else []
