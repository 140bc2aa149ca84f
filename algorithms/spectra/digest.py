"""One line in the log for what holds for many files."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..errors import listed
from ..feedback import Feedback
from ..translation import tr

# Messages of one kind differ in their numbers, quotations, causes in brackets, and lists.
_DETAILS = re.compile(r"\d+|'.*'|“.*”|«.*»|\(.*\)|(?<=\w\w): .*?\.(?= |$)")


@contextmanager
def digest(feedback: Feedback) -> Iterator[Callable[[Path], Feedback]]:
    """Gives each file a feedback. At the end, the first message of each kind is told."""
    kinds: dict[tuple[Callable[[str], None], str], dict[Path, list[str]]] = {}

    def keep(tell: Callable[[str], None], path: Path, message: str) -> None:
        kind = _DETAILS.sub("", message.replace(str(path), "").replace(path.name, ""))
        kinds.setdefault((tell, kind), {}).setdefault(path, []).append(message)

    def about(path: Path) -> Feedback:
        info, warn = (partial(keep, tell, path) for tell in (feedback.info, feedback.warn))
        return replace(feedback, on_info=info, on_warning=warn, warnings=[])

    try:
        yield about
    finally:
        for (tell, _), files in kinds.items():
            first, *others = files
            *messages, last = files[first]
            if others:
                last = tr(
                    "{message} The same holds for {count:,} more of the files: {names}.",
                    message=last,
                    count=len(others),
                    names=listed(path.name for path in others),
                )
            for message in (*messages, last):
                tell(message)
