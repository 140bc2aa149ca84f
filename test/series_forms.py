"""A simulated series in which every pixel's fate is known. It tests mechanics, not accuracy."""

import datetime

import numpy as np
from support import NORTH, UTM, WEST, write_raster

START = datetime.date(2020, 1, 1)
DATES = [datetime.date(2018, 1, 10) + datetime.timedelta(30 * n) for n in range(36)]
LOST = DATES[29]
NAMES = ("B03", "B04", "B8A", "B11")
SIDE = 48
DYING, FELLED, FIELD = np.s_[4:12, 4:20], np.s_[28:40, 26:36], np.s_[44:, :8]
_CONIFER, _DEAD = (0.03, 0.02, 0.24, 0.1), (0.04, 0.045, 0.19, 0.14)
_LEAVES, _TWIGS = (0.045, 0.025, 0.42, 0.18), (0.05, 0.065, 0.18, 0.2)
_BARE, _GRASS = (0.085, 0.11, 0.24, 0.3), (0.09, 0.06, 0.45, 0.22)


def truth():
    classes = np.ones((SIDE, SIDE), int)
    classes[DYING], classes[FELLED], classes[FIELD] = 3, 4, 0
    return classes


def scene(date):
    """(4, rows, columns) of reflectance. The north is conifer, and the south broadleaf."""
    leaves = 0.5 + 0.5 * np.cos(2 * np.pi * (date.timetuple().tm_yday - 200) / 365)
    values = np.empty((SIDE, SIDE, 4))
    values[:24], values[24:] = _CONIFER, np.average([_LEAVES, _TWIGS], 0, [leaves, 1 - leaves])
    values[FIELD] = _GRASS
    if date >= LOST:
        values[DYING], values[FELLED], values[FIELD] = _DEAD, _BARE, _BARE
    noise = np.random.default_rng(date.toordinal()).normal(1, 0.02, values.shape)
    return (values * noise).transpose(2, 0, 1)


def write_scene(folder, date, values=None, scl=4, part=np.s_[:, :], tile="", size=10, **options):
    """One file with the four bands x 10000 and the mask. `part` cuts a tile from it."""
    values = scene(date) if values is None else values
    stack = np.rint([*values * 10000, np.broadcast_to(scl, values.shape[1:])]).astype("uint16")
    rows, columns = part
    west, north = WEST + size * (columns.start or 0), NORTH - size * (rows.start or 0)
    options = {"crs": UTM, "transform": (west, size, 0, north, 0, -size), **options}
    path = folder / f"S2{tile}_{date:%Y%m%d}.tif"
    return write_raster(path, stack[:, rows, columns], (*NAMES, "SCL"), **options)


def write_series(folder, dates=DATES, change=lambda date, values: None, **options):
    """`change` may alter a date's values in place, and return its mask."""
    for date in dates:
        scl = change(date, values := scene(date))
        write_scene(folder, date, values, 4 if scl is None else scl, **options)
    return folder
