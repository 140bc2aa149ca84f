"""Writing an ONNX graph, and reading its weights back. The numbers are those of onnx.proto."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Union

import numpy as np

_NUMBER, _EIGHT_BYTES, _BYTES, _FOUR_BYTES = 0, 1, 2, 5

Value = Union[int, str, bytes]
# Old enough for every onnxruntime that runs on Python 3.9.
_OPSET, _IR_VERSION = 13, 7
_FLOAT, _INT64 = 1, 7
_INT_ATTRIBUTE, _TEXT_ATTRIBUTE, _INTS_ATTRIBUTE = 2, 3, 7

Weights = dict[str, np.ndarray]
# A text stands for a free size.
Shape = Sequence[Union[int, str]]


def message(*fields: tuple[int, Value | list[Value]]) -> bytes:
    """From pairs of a field's number and its value. A list is a repeated field."""
    parts = []
    for number, values in fields:
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, int):
                parts += [_varint(number << 3 | _NUMBER), _varint(value)]
            else:
                content = value.encode() if isinstance(value, str) else value
                parts += [_varint(number << 3 | _BYTES), _varint(len(content)), content]
    return b"".join(parts)


def numbers(content: memoryview, field: int) -> list[int]:
    return [value for at, value in _fields(content) if at == field and isinstance(value, int)]


def parts(content: memoryview, field: int) -> list[memoryview]:
    """The texts, bytes or inner messages of a field."""
    return [value for at, value in _fields(content) if at == field and not isinstance(value, int)]


def _fields(content: memoryview) -> Iterator[tuple[int, int | memoryview]]:
    at = 0
    while at < len(content):
        key, at = _read_varint(content, at)
        if key & 7 == _NUMBER:
            value, at = _read_varint(content, at)
            yield key >> 3, value
            continue
        if key & 7 == _BYTES:
            length, at = _read_varint(content, at)
        else:
            length = {_EIGHT_BYTES: 8, _FOUR_BYTES: 4}[key & 7]
        yield key >> 3, content[at : at + length]
        at += length


def _varint(number: int) -> bytes:
    """For a number that is not negative."""
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*encoded, number])


def _read_varint(content: memoryview, at: int) -> tuple[int, int]:
    number = 0
    for length in range(10):
        byte = content[at + length]
        number |= (byte & 0x7F) << 7 * length
        if byte < 0x80:
            return number, at + length + 1
    raise ValueError("a number is too long")


class Graph:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._weights = dict(weights)
        self._nodes: list[bytes] = []

    def add(self, operation: str, *inputs: str, **attributes: int | str | list[int]) -> str:
        """Add a node, and return the name of its result."""
        name = f"value{len(self._nodes)}"
        self._add(operation, inputs, name, attributes)
        return name

    def weight(self, name: str) -> str:
        """The name, once it is known to be that of a weight."""
        if name not in self._weights:
            raise KeyError(name)
        return name

    def constant(self, values: np.ndarray) -> str:
        name = f"constant{len(self._weights)}"
        self._weights[name] = values
        return name

    def finish(
        self,
        source: tuple[str, Shape],
        results: Mapping[str, tuple[str, Shape]],
        metadata: Mapping[str, str],
    ) -> bytes:
        """The model's file. `results` gives each output's name its value and its shape."""
        for name, (value, _) in results.items():
            self._add("Identity", [value], name, {})
        graph = message(
            (1, [*self._nodes]),
            (2, "crowns"),
            (5, [_tensor(name, values) for name, values in self._weights.items()]),
            (11, _declaration(*source)),
            (12, [_declaration(name, shape) for name, (_, shape) in results.items()]),
        )
        return message(
            (1, _IR_VERSION),
            (2, "Silvascope"),
            (7, graph),
            (8, message((1, ""), (2, _OPSET))),
            (14, [message((1, key), (2, text)) for key, text in metadata.items()]),
        )

    def _add(
        self,
        operation: str,
        inputs: Sequence[str],
        result: str,
        attributes: Mapping[str, int | str | list[int]],
    ) -> None:
        described = [_attribute(name, value) for name, value in attributes.items()]
        self._nodes.append(message((1, [*inputs]), (2, result), (4, operation), (5, [*described])))


def read_weights(content: bytes) -> Weights:
    """The float tensors that have a layer's name, as `Graph` or the onnx package stores them."""
    weights = {}
    for tensor in parts(parts(memoryview(content), 7)[0], 5):
        name, stored = bytes(parts(tensor, 8)[0]).decode(), parts(tensor, 9)
        if "." in name and stored and numbers(tensor, 2) == [_FLOAT]:
            weights[name] = np.frombuffer(stored[0], "<f4").reshape(numbers(tensor, 1))
    return weights


def _attribute(name: str, value: int | str | list[int]) -> bytes:
    if isinstance(value, int):
        return message((1, name), (3, value), (20, _INT_ATTRIBUTE))
    if isinstance(value, str):
        return message((1, name), (4, value), (20, _TEXT_ATTRIBUTE))
    return message((1, name), (8, [*value]), (20, _INTS_ATTRIBUTE))


def _tensor(name: str, values: np.ndarray) -> bytes:
    kind, layout = (_FLOAT, "<f4") if values.dtype.kind == "f" else (_INT64, "<i8")
    return message((1, [*values.shape]), (2, kind), (8, name), (9, values.astype(layout).tobytes()))


def _declaration(name: str, shape: Shape) -> bytes:
    sizes = [message((1 if isinstance(size, int) else 2, size)) for size in shape]
    tensor_type = message((1, _FLOAT), (2, message((1, [*sizes]))))
    return message((1, name), (2, message((1, tensor_type))))
