"""A series from file to file: ours through qgis_process, and nrt's monitors in their own Python.

The pixels are Romania's real series, repeated. nrt gets what it is fastest with: only the two
bands of its index and the mask, in memory, and all cores.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from checkout import ROOT
from commands import command_cost, in_qgis
from dieback_sets import CASES
from measuring import Row, quiet, write_repeated

from silvascope.algorithms.imagery.series import open_series
from silvascope.algorithms.raster.bands import Band
from silvascope.algorithms.raster.open_files import OpenFiles
from silvascope.algorithms.raster.reading import Stored

CASE = CASES["Romania"]
TILE = 10_980
# nrt needs a newer numpy than QGIS has.
PEER = ROOT / ".venv" / "nrt"


def against_nrt(folder: Path) -> Iterator[Row]:
    python = _peer()
    for side in (500, 1500):
        scenes, count = _write_series(folder / str(side), side)
        ours = min(_ours(scenes, folder).seconds for _ in range(2))
        for monitor in ("IQR", "EWMA", "MoSum"):
            script = Path(__file__).with_name("nrt_monitor.py")
            command = [python, script, monitor, scenes, CASE.start, folder / "nrt.tif"]
            # The second run finds numba's compiled code in its cache.
            theirs = min(command_cost(command).seconds for _ in range(2))
            yield (
                f"`detectdieback`, {side} x {side} pixels, {count} dates, against nrt's {monitor}",
                f"{theirs / ours:.1f} times as fast ({ours:.1f} s against {theirs:.1f} s)",
            )


def memory(folder: Path) -> Iterator[Row]:
    """With every output, the state included."""
    names = {"DATES": "d.tif", "PATCHES": "p.gpkg", "STATE": "s.ssstate", "REPORT": "r.html"}
    for side in (1536, 3072):
        scenes, count = _write_series(folder / str(side), side)
        cost = _ours(scenes, folder, **{key: folder / name for key, name in names.items()})
        yield (
            f"`detectdieback`, {side} x {side} pixels, {count} dates, all outputs",
            f"{cost.seconds:.0f} s, {cost.megabytes:,} MB with QGIS; a whole tile would take "
            f"{cost.seconds * (TILE / side) ** 2 / 60:.0f} minutes",
        )


def _ours(scenes: Path, folder: Path, **outputs: Path):
    return in_qgis(
        "detectdieback", INPUT=scenes, START=CASE.start, OUTPUT=folder / "m.tif", **outputs
    )


def _write_series(folder: Path, side: int) -> tuple[Path, int]:
    """A tiled GeoTIFF for each band and date."""
    folder.mkdir()
    scenes = open_series([CASE.series], feedback=quiet()).scenes
    with OpenFiles() as files:
        for scene in scenes:
            grid = replace(scene.grid, width=side, height=side)
            for part in scene.parts:
                for band, values in zip(part.bands, Stored(part).read(part.grid.whole, files)):
                    stored = np.nan_to_num(values).astype(
                        np.uint8 if band.name == "SCL" else np.uint16
                    )
                    path = folder / f"S2_{scene.date:%Y%m%d}_{band.name}.tif"
                    write_repeated(path, stored[None], grid, [Band(band.name)])
    return folder, len(scenes)


def _peer() -> Path:
    python = PEER / "bin" / "python"
    if not (PEER / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", PEER], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "nrt==0.3.0"], check=True)
        (PEER / "ready").touch()
    return python
