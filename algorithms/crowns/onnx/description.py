"""What is known of a model: its network, its classes, and how its input is standardised.

An ONNX file's metadata holds this, in the Deepness plugin's convention.
"""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, listed
from ...files.archive import model_number
from ...files.limits import MAX_CLASSES, MAX_TILE
from ...labels.legend import Legend, class_name
from ...translation import tr
from ...version import VERSION

UNET, RESNET = "unet", "resnet"
BANDS = 3
FORMAT_VERSION = 2
# What our networks take is (value / 255 - MEAN) / DEVIATION.
MEAN, DEVIATION = 0.5, 0.25
_OWN_KEY = "silvascope"
_PARSE_ERRORS = (ValueError, TypeError, SyntaxError, RecursionError, MemoryError)
_LONGEST_LITERAL = 100_000
Standardization = tuple[tuple[float, ...], tuple[float, ...]]

# Each applies to values from 0 to 1.
STANDARDIZATIONS: dict[str, Standardization] = {
    "imagenet": ((0.485, 0.456, 0.406), (0.229, 0.224, 0.225)),
    "none": ((0.0,), (1.0,)),
    "0-1": ((0.0,), (1.0,)),
    "0-255": ((0.0,), (1 / 255,)),
}


@dataclass(frozen=True)
class Architecture:
    """`depth` counts the halvings, and the first level has `filters`.

    A UNET is the paper's. A RESNET has the stem and three stages of ResNet-18 as its encoder (so
    its depth is 4), and also learns where the centres of crowns are.
    """

    depth: int = 4
    filters: int = 16
    kind: str = UNET

    @property
    def multiple(self) -> int:
        """An input's sides must be multiples of this."""
        return int(2**self.depth)

    @property
    def reach(self) -> int:
        """How far from an output pixel the input still has a say."""
        return 160 if self.kind == RESNET else 7 * self.multiple - 5

    @property
    def stride(self) -> int:
        """The last layer's pixels are this many times as large as the image's."""
        return 2 if self.kind == RESNET else 1

    @property
    def finds_centres(self) -> bool:
        return self.kind == RESNET

    @property
    def feature_widths(self) -> tuple[int, ...]:
        """The channels of each level that the last layer reads, from coarse to fine."""
        if self.kind == RESNET:
            return 3 * self.filters // 2, self.filters, self.filters // 2
        return (self.filters,)


@dataclass(frozen=True)
class Description:
    """`pixel_size` is in metres and `overlap` a share. `mean` and `deviation` apply to 0 to 1,
    and are empty where they are not stated. `least_side` is that of the smallest patch, in pixels.

    The fields from `legend` on are set only in our own models. `reference` holds, for each band,
    the values at evenly spaced quantiles of the scene to which histograms are matched.
    `outputs` names the sets of classes in the last layer, as the choices of TREES.
    """

    class_names: tuple[str, ...] = ()
    pixel_size: float | None = None
    tile_size: int | None = None
    overlap: float | None = None
    mean: tuple[float, ...] = ()
    deviation: tuple[float, ...] = ()
    threshold: float | None = None
    legend: Legend | None = None
    architecture: Architecture | None = None
    reference: tuple[tuple[float, ...], ...] = ()
    matches_histograms: bool = False
    starter: bool = False
    simulated: bool = False
    outputs: tuple[str, ...] = ("all",)
    least_side: float = 0
    first_class_id: int = 0

    @classmethod
    def of_ours(
        cls, legend: Legend, architecture: Architecture, pixel_size: float, **more: Any
    ) -> Description:
        """The tile size and overlap are for other programs; we stream larger tiles."""
        return cls(
            class_names=legend.names,
            pixel_size=pixel_size,
            tile_size=512,
            overlap=0.2,
            mean=(MEAN,) * 3,
            deviation=(DEVIATION,) * 3,
            legend=legend,
            architecture=architecture,
            **more,
        )

    def own_network(self) -> tuple[Architecture, Legend]:
        if not (self.architecture and self.legend):
            raise TypeError("Only our own models have a known network.")
        return self.architecture, self.legend

    def output_position(self, trees: str) -> int:
        return self.outputs.index(trees) if trees in self.outputs else 0

    def output_for(self, trees: str) -> str:
        """The output that runs for a choice of TREES."""
        return self.outputs[self.output_position(trees)]

    @property
    def channels(self) -> int:
        """Of the last layer of one of our own models."""
        architecture, legend = self.own_network()
        return len(self.outputs) * len(legend) + architecture.finds_centres

    def to_metadata(self) -> dict[str, str]:
        if not (self.legend and self.architecture and self.pixel_size):
            raise TypeError("Only our own models are written.")
        values = {
            "model_type": "Segmentor",
            "class_names": {str(index): name for index, name in enumerate(self.legend.names)},
            "resolution": round(100 * self.pixel_size, 6),
            "tile_size": self.tile_size,
            "tiles_size": self.tile_size,
            "tiles_overlap": round(100 * (self.overlap or 0)),
            "standardization_mean": self.mean,
            "standardization_std": self.deviation,
            "seg_thresh": self.threshold or 0.0,
            "seg_small_segment": round(self.least_side),
            _OWN_KEY: {
                "version": FORMAT_VERSION,
                "silvascope": VERSION,
                "classes": self.legend.to_json(),
                "network": self.architecture.kind,
                "outputs": self.outputs,
                "depth": self.architecture.depth,
                "filters": self.architecture.filters,
                "histogram_reference": self.reference,
                "match_histograms": self.matches_histograms,
                "starter": self.starter,
                "simulated": self.simulated,
            },
        }
        return {key: json.dumps(value) for key, value in values.items()}


def read_description(metadata: Mapping[str, str], path: str, output: int = 0) -> Description:
    values = {key: _parsed(text) for key, text in metadata.items()}
    if str(values.get("model_type", "segmentor")).strip().casefold() != "segmentor":
        raise InputError(
            tr(
                "{path} is a {kind} model. Choose a segmentation model.",
                path=path,
                kind=values["model_type"],
            )
        )
    try:
        return _describe(values, path, output)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            tr(
                "The metadata of {path} is damaged ({error}). Export it again.",
                path=path,
                error=error,
            )
        ) from error


def _describe(values: Mapping[str, Any], path: str, output: int) -> Description:
    own = values.get(_OWN_KEY, {})
    if own and own["version"] > FORMAT_VERSION:
        raise InputError(
            tr("{path} was saved by a newer Silvascope. Update the plugin.", path=path)
        )
    resolution = _number(values.get("resolution"), 1e6)
    tile = _number(values.get("tile_size", values.get("tiles_size")), MAX_TILE)
    overlap = _number(values.get("tiles_overlap"), 99)
    is_standardised = "standardization_mean" in values or "standardization_std" in values
    deviation = _numbers(values.get("standardization_std", 1))
    names = _class_names(values.get("class_names", values.get("names", {})), output)
    if min(deviation) <= 0:
        raise ValueError("standardization_std must be positive")
    return Description(
        class_names=tuple(names.values()),
        first_class_id=min(names, default=0),
        least_side=_number(values.get("seg_small_segment"), MAX_TILE) or 0,
        pixel_size=resolution / 100 if resolution else None,
        tile_size=int(tile) if tile else None,
        overlap=None if overlap is None else overlap / 100,
        mean=_numbers(values.get("standardization_mean", 0)) if is_standardised else (),
        deviation=deviation if is_standardised else (),
        threshold=_number(values.get("seg_thresh"), 1) or None,
        **(_own_fields(own) if own else {}),
    )


def _own_fields(own: Mapping[str, Any]) -> dict[str, Any]:
    depth, filters = int(own["depth"]), int(own["filters"])
    kind, outputs = own.get("network", UNET), tuple(map(str, own.get("outputs", ["all"])))
    is_known = kind == UNET or (kind == RESNET and depth == 4)
    if not (is_known and 1 <= depth <= 6 and 1 <= filters <= 128 and outputs):
        raise ValueError("its architecture is out of range")
    return {
        "legend": Legend.from_json(own["classes"]),
        "architecture": Architecture(depth, filters, kind),
        "outputs": outputs,
        "reference": tuple(map(_numbers, own["histogram_reference"])),
        "matches_histograms": bool(own["match_histograms"]),
        "starter": bool(own["starter"]),
        "simulated": bool(own["simulated"]),
    }


def _parsed(text: str) -> Any:
    """JSON or, as Deepness also takes, a Python literal such as {0: 'tree'}."""
    with suppress(*_PARSE_ERRORS):
        return json.loads(text)
    with suppress(*_PARSE_ERRORS):
        return ast.literal_eval(text) if len(text) < _LONGEST_LITERAL else text
    return text


def _class_names(names: Any, output: int) -> dict[int, str]:
    """By id, from a map of ids, a list of such maps (one for each output), or a plain list."""
    if isinstance(names, list) and names and isinstance(names[0], dict):
        names = names[output] if output < len(names) else {}
    if isinstance(names, (list, tuple)):
        names = dict(enumerate(names))
    if not isinstance(names, dict):
        return {}
    given = {int(key): class_name(name) for key, name in names.items()}
    # Ids that are skipped keep their place. An id far above the rest marks void pixels.
    ids = [key for key in given if 0 <= key < min(MAX_CLASSES, len(given) + 32)]
    every = range(min(1, *ids), max(ids) + 1) if ids else ()
    return {key: given.get(key) or f"class {key}" for key in every}


def _number(value: Any, most: float) -> float | None:
    if value is not None and not 0 <= float(value) <= most:
        raise ValueError(
            tr("{value} is outside the limits of 0 and {most:g}", value=value, most=most)
        )
    return None if value is None else float(value)


def _numbers(value: Any) -> tuple[float, ...]:
    numbers = tuple(map(model_number, value if isinstance(value, (list, tuple)) else [value]))
    if not numbers:
        raise ValueError("a list of numbers is empty")
    return numbers


def parse_standardization(text: str, bands: int) -> Standardization:
    """From a name, or from the means followed by the deviations, on a scale of 1 or of 255."""
    if named := STANDARDIZATIONS.get(text.strip().casefold()):
        numbers = [*named[0], *named[1]]
    else:
        numbers = [float(number) for number in re.findall(r"-?(?:\d+\.?\d*|\.\d+)", text)]
    mean, deviation = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
    if len(numbers) not in (2, 2 * bands) or min(deviation) <= 0:
        raise InputError(
            tr(
                'STANDARDIZATION cannot be "{text}". Choose among {standardizations}, or give '
                "{bands} means and then {bands} deviations, with a decimal point, as in 0.485, "
                "0.456, 0.406; 0.229, 0.224, 0.225.",
                text=text,
                standardizations=listed(STANDARDIZATIONS),
                bands=bands,
            )
        )
    scale = 255 if max(numbers) > 2 else 1
    return tuple(value / scale for value in mean), tuple(value / scale for value in deviation)
