"""The toolbox's groups, and the provider's way to `tr`."""

from __future__ import annotations

from ..algorithms.translation import tr

__all__ = ["group_name", "tr"]


def group_name(group_id: str) -> str:
    return {
        "species": tr("Map tree species"),
        "inventory": tr("Work with an inventory"),
        "dieback": tr("Find dying and felled forest"),
        "spectra": tr("Work with spectra"),
        "indices": tr("Make index images"),
        "crowns": tr("Find damaged crowns"),
        "accuracy": tr("Check a map"),
        "chains": tr("Run a whole job"),
        "start": tr("Get started"),
    }[group_id]
