"""Timing what users run: our jobs through qgis_process, and the peers' commands."""

from __future__ import annotations

import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from qgis_profile import Profile

_POLL_SECONDS = 0.005


@dataclass(frozen=True)
class Cost:
    """Of a whole process, with its start-up. `megabytes` is its peak memory."""

    seconds: float
    megabytes: int


def in_qgis(algorithm: str, **parameters: object) -> Cost:
    """Run one of our algorithms, with the plugin installed from its ZIP."""
    profile = _profile()[0]
    return command_cost(profile.run_command(algorithm, parameters), profile.environment)


def results_in_qgis(algorithm: str, **parameters: object) -> dict[str, Any]:
    return _profile()[0].run(algorithm, **parameters)


def command_cost(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            peak = max(peak, peak_megabytes(process.pid))
            time.sleep(_POLL_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command[0]} failed ({process.returncode}):\n{log.read()}")
    return Cost(seconds, peak)


def peak_megabytes(process: int) -> int:
    """0 for a process that has ended."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text()):
            return int(found[1]) >> 10
    return 0


def without_start_up(
    run: Callable[[Path], Cost], image: Path, tiny: Path, repeats: int = 2
) -> float:
    """The least seconds of a run on `image`, less those of the same run on a `tiny` image."""
    start_up = min(run(tiny).seconds for _ in range(max(2, repeats)))
    return min(run(image).seconds for _ in range(repeats)) - start_up


@cache
def _profile() -> tuple[Profile, tempfile.TemporaryDirectory]:
    """The folder lasts as long as this process."""
    home = tempfile.TemporaryDirectory()
    return Profile.install(Path(home.name)), home
