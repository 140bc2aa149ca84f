"""The sentences that say how well an image estimates shares and numbers."""

from __future__ import annotations

from ..errors import listed
from ..feedback import Feedback
from ..report.page import significant
from ..translation import tr
from ..validation.regression import LEAST_USEFUL_R2, Quantities


def stands_finding(quantities: Quantities) -> str:
    """What the image cannot predict comes first."""
    sentences = [useless_sentence(quantities)]
    if shares := quantities.of_all_shares:
        sentences.append(
            tr(
                "In stands that the model did not learn from, the share of a species is typically "
                "off by {rmse:.1f} percentage points. With no image it is off by {baseline:.1f}.",
                rmse=100 * shares.rmse,
                baseline=100 * shares.baseline,
            )
        )
    sentences += [
        tr(
            "“{name}” is typically off by {rmse}, and with no image by {baseline} (R² {r2:.2f}).",
            name=claim.name,
            rmse=significant(claim.rmse),
            baseline=significant(claim.baseline),
            r2=claim.r2,
        )
        for claim in quantities.numbers
    ]
    return " ".join(filter(None, sentences))


def useless_sentence(quantities: Quantities) -> str:
    """Empty if the image tells something about each."""
    names = [
        f"“{claim.name}”"
        for claim in (*quantities.numbers, *quantities.shares)
        if not claim.is_useful
    ]
    sentence = tr(
        "The image cannot predict {names}: the estimates are hardly better than the mean of the "
        "forest (R² below {least:g}).",
        names=listed(names, 12),
        least=LEAST_USEFUL_R2,
    )
    return sentence if names else ""


def warn_of_the_useless(quantities: Quantities, feedback: Feedback) -> None:
    """In the log alone, as each report opens with it."""
    if sentence := useless_sentence(quantities):
        feedback.on_warning(sentence)
