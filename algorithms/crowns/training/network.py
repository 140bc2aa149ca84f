"""Our networks in PyTorch.

Both give logits: a channel for each class of each output and then, if they find centres, one more.
"""

from __future__ import annotations

from typing import Union

import torch
from torch import nn
from torch.nn import functional

from ..onnx.description import BANDS, DEVIATION, MEAN, RESNET, Architecture
from ..onnx.format import Weights


class UNet(nn.Module):
    """The paper's. Each 3x3 convolution is followed by ReLU and then batch normalisation."""

    def __init__(self, architecture: Architecture, channels: int) -> None:
        super().__init__()
        self.architecture = architecture
        widths = [architecture.filters * 2**level for level in range(architecture.depth + 1)]
        self.down = nn.ModuleList(map(_level, [BANDS, *widths], widths))
        self.up = nn.ModuleList(_level(3 * width, width) for width in reversed(widths[:-1]))
        self.head = nn.Conv2d(widths[0], channels, 1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        skips: list[torch.Tensor] = []
        for level in self.down:
            values = level(functional.max_pool2d(values, 2) if skips else values)
            skips.append(values)
        for level, skip in zip(self.up, reversed(skips[:-1])):
            values = level(torch.cat([functional.interpolate(values, scale_factor=2.0), skip], 1))
        return self.head(values)


class ResNetUNet(nn.Module):
    """The encoder's weights have their usual names, so that pretrained ones load.

    The head reads all three levels of the decoder, which gives a refit of it more to work with.
    """

    def __init__(self, architecture: Architecture, channels: int) -> None:
        super().__init__()
        self.architecture = architecture
        first, widths = architecture.filters, architecture.feature_widths
        self.conv1 = nn.Conv2d(BANDS, first, 7, stride=2, padding=3, bias=False)
        self.bn1 = nn.BatchNorm2d(first)
        self.layer1 = _stage(first, first)
        self.layer2 = _stage(first, 2 * first)
        self.layer3 = _stage(2 * first, 4 * first)
        self.up = nn.ModuleList(
            [
                _Merge(4 * first, 2 * first, widths[0], convolutions=2),
                _Merge(widths[0], first, widths[1], convolutions=2),
                _Merge(widths[1], first, widths[2], convolutions=1),
            ]
        )
        self.head = nn.Conv2d(sum(widths), channels, 1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        half = functional.relu(self.bn1(self.conv1(values)), True)
        quarter = self.layer1(functional.max_pool2d(half, 3, 2, 1))
        eighth = self.layer2(quarter)
        values = self.layer3(eighth)
        filters = self.head.weight.split(list(self.architecture.feature_widths), 1)
        parts = []
        for merge, skip, weight in zip(self.up, (eighth, quarter, half), filters):
            values = merge(values, skip)
            parts.append(functional.conv2d(values, weight).float())
        logits = parts[0] + self.head.bias[:, None, None]
        for part in parts[1:]:
            logits = doubled(logits) + part
        return logits


Network = Union[UNet, ResNetUNet]


def new_network(architecture: Architecture, channels: int) -> Network:
    kind = ResNetUNet if architecture.kind == RESNET else UNet
    return kind(architecture, channels)


def weights_of(network: Network) -> Weights:
    return {
        name: value.detach().cpu().contiguous().numpy()
        for name, value in network.state_dict().items()
        if value.is_floating_point()
    }


def standardised(images: torch.Tensor) -> torch.Tensor:
    """From 0 to 1 to the network's input."""
    return ((images - MEAN) / DEVIATION).contiguous(memory_format=torch.channels_last)


def doubled(values: torch.Tensor) -> torch.Tensor:
    return functional.interpolate(values, scale_factor=2.0, mode="bilinear")


class _Residual(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.conv1 = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
        self.bn1 = nn.BatchNorm2d(outputs)
        self.conv2 = nn.Conv2d(outputs, outputs, 3, 1, 1, bias=False)
        self.bn2 = nn.BatchNorm2d(outputs)
        self.downsample = nn.Sequential()
        if stride > 1:
            self.downsample = nn.Sequential(
                nn.Conv2d(inputs, outputs, 1, stride, bias=False), nn.BatchNorm2d(outputs)
            )

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        inner = functional.relu(self.bn1(self.conv1(values)), True)
        return functional.relu(self.bn2(self.conv2(inner)) + self.downsample(values), True)


class _Merge(nn.Module):
    """A level of the decoder: the coarser level and the encoder's are added, then convolved."""

    def __init__(self, coarse: int, skip: int, width: int, convolutions: int) -> None:
        super().__init__()
        self.coarse = nn.Conv2d(coarse, width, 1, bias=False)
        self.skip = nn.Conv2d(skip, width, 1, bias=False)
        self.convs = nn.ModuleList(
            nn.Conv2d(width, width, 3, padding=1, bias=False) for _ in range(convolutions)
        )
        self.norms = nn.ModuleList(nn.BatchNorm2d(width) for _ in range(convolutions))

    def forward(self, coarse: torch.Tensor, skip: torch.Tensor) -> torch.Tensor:
        values = functional.interpolate(self.coarse(coarse), scale_factor=2.0) + self.skip(skip)
        for convolution, norm in zip(self.convs, self.norms):
            values = functional.relu(norm(convolution(values)), True)
        return values


def _stage(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(_Residual(inputs, outputs), _Residual(outputs, outputs))


def _level(inputs: int, outputs: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for width in (inputs, outputs):
        layers += [nn.Conv2d(width, outputs, 3, padding=1), nn.ReLU(True), nn.BatchNorm2d(outputs)]
    return nn.Sequential(*layers)
