"""The mean and deviation by which a model expects its input to be standardised."""

from __future__ import annotations

import re

from ...errors import InputError, listed
from ...translation import tr

Standardization = tuple[tuple[float, ...], tuple[float, ...]]

# Each applies to values from 0 to 1.
STANDARDIZATIONS: dict[str, Standardization] = {
    "imagenet": ((0.485, 0.456, 0.406), (0.229, 0.224, 0.225)),
    "none": ((0.0,), (1.0,)),
    "0-1": ((0.0,), (1.0,)),
    "0-255": ((0.0,), (1 / 255,)),
}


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
