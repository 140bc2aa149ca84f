"""One of nrt's monitors from file to file: nrt_monitor.py MONITOR FOLDER START OUTPUT"""

import datetime
import importlib
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rasterio
import xarray

name, folder, start, output = sys.argv[1:]
masks = sorted(Path(folder).glob("*_SCL.tif"))
dates = [datetime.datetime.strptime(path.name.split("_")[1], "%Y%m%d") for path in masks]


def band(mask, band_name):
    with rasterio.open(str(mask).replace("SCL", band_name)) as file:
        return file.read(1)


def moisture(mask):
    nir, swir = (band(mask, each).astype(np.float32) for each in ("B8A", "B11"))
    index = (nir - swir) / np.maximum(nir + swir, 1)
    return np.where(np.isin(band(mask, "SCL"), (4, 5, 7)), index, np.float32("nan"))


with rasterio.open(masks[0]) as first:
    crs, grid, (height, width) = first.crs, first.transform, first.shape
with ThreadPoolExecutor(os.cpu_count()) as pool:
    values = np.stack(list(pool.map(moisture, masks)))
axes = {
    "time": dates,
    "y": grid.f + grid.e * (np.arange(height) + 0.5),
    "x": grid.c + grid.a * (np.arange(width) + 0.5),
}
count = sum(date < datetime.datetime.fromisoformat(start) for date in dates)
monitor = getattr(importlib.import_module(f"nrt.monitor.{name.lower()}"), name)(trend=False)
monitor.fit(xarray.DataArray(values, axes, list(axes))[:count], n_threads=os.cpu_count())
for date, index in zip(dates[count:], values[count:]):
    monitor.monitor(index, date)
monitor.report(output, crs=crs)
