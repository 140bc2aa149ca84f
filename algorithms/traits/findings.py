"""The sentences that say how well spectra estimate a trait."""

from __future__ import annotations

from ..report.page import significant
from ..translation import tr
from ..validation.regression import LEAST_USEFUL_R2, ErrorClaim

# A judgement: below this R², single estimates mislead, although group means may still serve.
_LOW_R2 = 0.4


def trait_finding(claim: ErrorClaim) -> str:
    figures = tr(
        "On samples that the model did not learn from, “{name}” is typically off by {rmse}, and "
        "with no spectrum by {baseline} (R² {r2:.2f}). Nine in ten estimates are within {reach}.",
        name=claim.name,
        rmse=significant(claim.rmse),
        baseline=significant(claim.baseline),
        r2=claim.r2,
        reach=significant(claim.reach),
    )
    return f"{trait_doubt(claim)} {figures}".strip()


def trait_doubt(claim: ErrorClaim) -> str:
    """Empty unless the R² is low."""
    if not claim.is_useful:
        return tr(
            "These spectra cannot predict “{name}”: the estimates are hardly better than its mean "
            "(R² below {least:g}).",
            name=claim.name,
            least=LEAST_USEFUL_R2,
        )
    if claim.r2 < _LOW_R2:
        return tr(
            "These spectra predict “{name}” poorly. Its R² is low, so do not rely on a single "
            "estimate.",
            name=claim.name,
        )
    return ""
