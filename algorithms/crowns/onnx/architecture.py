"""The shapes of our two kinds of network."""

from __future__ import annotations

from dataclasses import dataclass

UNET, RESNET = "unet", "resnet"
BANDS = 3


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
