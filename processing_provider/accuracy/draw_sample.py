"""silvascope:drawsample"""

from __future__ import annotations

import re
from typing import Any

from ...algorithms.accuracy.design import SampleSettings
from ...algorithms.errors import InputError
from ...algorithms.feedback import Feedback
from .. import parameters as p
from .. import vector_styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr


class DrawSample(Algorithm):
    ID = "drawsample"
    GROUP = "accuracy"

    def displayName(self) -> str:
        return tr("Draw sample points")

    def tags(self) -> list[str]:
        return tr("stratified random sample,validation,area estimate,olofsson").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Draws random points within each class of a map. Label them in the Review panel, "
            "which hides the mapped class, or in the field. Assess accuracy then gives the map's "
            "accuracy and the true area of each class, with 95% intervals."
        )

    def declare(self) -> Declarations:
        yield p.raster("INPUT", tr("Class map"), tr("A raster of classes, from any program."))
        yield p.number(
            "MARGIN",
            tr("Wanted margin of overall accuracy (percentage points)"),
            tr(
                "How exactly you want to know the accuracy. With 5 (or 0.05), it is measured to "
                "about ± 5 percentage points. If this and the number of points are both empty, 5 "
                "is used."
            ),
            most=50,
        )
        yield p.optional_integer(
            "COUNT",
            tr("Or the number of points"),
            tr("This is the total for all classes."),
            least=2,
        )
        yield p.integer(
            "MIN_PER_CLASS",
            tr("Minimum points per class"),
            tr("Rare classes get this many points, so that their accuracy can be measured too."),
            SampleSettings.least_per_class,
            least=2,
        )
        yield p.extent(tr("Points are drawn only in this area. Empty means the whole map."))
        yield from p.advanced(
            p.text(
                "EXPECTED_ACCURACY",
                tr("Expected accuracy"),
                tr(
                    "A guess, which only sets the number of points. Give one number, or one for "
                    "each class as in 0.7,0.6,0.9. Empty means 0.75."
                ),
            ),
            p.zero_rule(),
            p.seed(),
        )
        yield p.vector_output(
            "OUTPUT",
            tr("Sample points"),
            tr('The true class of each point goes in the field "class".'),
        )

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.accuracy.drawing import draw_sample

        margin = arguments.optional_number("MARGIN")
        settings = SampleSettings(
            count=arguments.integer("COUNT") if arguments.is_set("COUNT") else None,
            margin=margin / 100 if margin and margin >= 0.5 else margin,
            least_per_class=arguments.integer("MIN_PER_CLASS"),
            expected_accuracy=_accuracies(arguments.text("EXPECTED_ACCURACY")),
            seed=arguments.integer("SEED"),
            extent=arguments.extent("EXTENT"),
            zero=arguments.choice("ZERO"),
        )
        output = arguments.vector_output("OUTPUT", vector_styles.rings)
        draw_sample(arguments.raster("INPUT"), output, settings, feedback=feedback)
        return {}


def _accuracies(text: str) -> tuple[float, ...]:
    try:
        numbers = [float(word) for word in re.findall(r"[^\s,;]+", text)]
    except ValueError:
        raise InputError(
            tr(
                'EXPECTED_ACCURACY is "{text}", which is not a number. Write it as in 0.75.',
                text=text,
            )
        ) from None
    return tuple(n / 100 if n > 1 else n for n in numbers) or SampleSettings.expected_accuracy
