"""Progress, messages and cancelling, without QGIS."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

from .errors import Cancelled

Item = TypeVar("Item")


@dataclass(frozen=True)
class Feedback:
    """A job's line to its caller. By default, messages go to the `silvascope` logger."""

    on_progress: Callable[[float], None] = lambda fraction: None
    on_info: Callable[[str], None] = logging.getLogger("silvascope").info
    on_warning: Callable[[str], None] = logging.getLogger("silvascope").warning
    is_cancelled: Callable[[], bool] = lambda: False
    warnings: list[str] = field(default_factory=list)
    told: set[str] = field(default_factory=set)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A cluster's worker gets a plain one, as the callbacks belong to this process."""
        return Feedback, ()

    def info(self, message: str) -> None:
        self.on_info(message)

    def tell_once(self, message: str) -> None:
        """For a line that each of many files would repeat."""
        if message not in self.told:
            self.told.add(message)
            self.on_info(message)

    def warn(self, message: str) -> None:
        """Log a warning, and keep it for the report."""
        if message not in self.warnings:
            self.warnings.append(message)
            self.on_warning(message)

    def check(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def each(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items of a long loop, with a check for cancelling before each."""
        for item in items:
            self.check()
            yield item

    def progress(self, fraction: float) -> None:
        self.on_progress(fraction)
        self.check()

    def part(self, start: float, end: float) -> Feedback:
        """The feedback for a step that takes the job from `start` to `end`."""
        return replace(self, on_progress=lambda f: self.on_progress(start + f * (end - start)))
