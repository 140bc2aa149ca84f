"""The method pixel by pixel in float64, as docs/dieback.md words it. It shares no code."""

import numpy as np


def design(days):
    angle = 2 * np.pi * np.asarray(days, float) / 365.25
    return np.column_stack([angle**0, *(f(k * angle) for k in (1, 2) for f in (np.cos, np.sin))])


def screened(seen, usual):
    d = seen - usual
    cloud = (d[..., 0] > 0.03) & (d[..., 0] > 0.8 * d[..., 1]) & (d[..., 0] > 0.5 * d[..., 3])
    return cloud | ((seen[..., 2] < 0.6 * usual[..., 2]) & (seen[..., 3] < 0.7 * usual[..., 3]))


def baseline(seen, days):
    """`seen` is (dates, 5), with NaN under cloud."""
    x, seen = design(days)[~np.isnan(seen[:, 0])], seen[~np.isnan(seen[:, 0])]
    if len(seen) < 8:
        return np.full((5, 5), np.nan), np.nan

    def fit(weights):
        normal = x.T @ (x * weights[:, None]) + np.diag([1e-6, 0.1, 0.1, 0.5, 0.5])
        return np.linalg.solve(normal, x.T @ (seen * weights[:, None]))

    terms = fit(1.0 * (seen[:, 0] <= min(0.15, np.median(seen[:, 0]) + 0.04)))
    for _ in range(3):
        kept, off = ~screened(seen, x @ terms), np.abs(seen - x @ terms)[:, 4]
        spread = max(1.48 * np.median(off[kept]), 0.02) if kept.any() else 0.02
        weights = kept * np.maximum(1 - (off / (4.685 * spread)) ** 2, 0) ** 2
        terms = fit(weights)
    return (terms if (weights > 0).sum() >= 8 else terms * np.nan), spread


def watch(reflectance, days, start):
    """From (dates, 4, pixels): each pixel's class, and the day on which its change began."""
    nir, swir = reflectance[:, 2], reflectance[:, 3]
    moisture = (nir - swir) / np.maximum(nir + swir, 1e-4)
    seen = np.concatenate([reflectance, moisture[:, None]], axis=1).transpose(2, 0, 1)
    days = np.array(days)
    terms, spread = map(
        np.array, zip(*(baseline(own[days < start], days[days < start]) for own in seen))
    )
    year = design(737791 + np.arange(365)) @ terms[..., 4].T
    broadleaf = (np.ptp(year, axis=0) > 0.25) & (year[200] > year.mean(axis=0))
    count = len(seen)
    classes, first, bad, good, bare = np.zeros((5, count), int)
    for at in np.flatnonzero(days >= start):
        usual = (design([days[at]]) @ terms)[:, 0]
        change = seen[:, at] - usual
        clear = ~np.isnan(change[:, 0]) & ~screened(seen[:, at], usual)
        for kind in (broadleaf, ~broadleaf):
            if (pool := kind & clear & (classes < 3)).sum() >= 100:
                caps = np.array([0.02, 0.02, 0, 0.03, 0.08])
                usual[kind] += np.clip(np.median(change[pool], axis=0), -caps, caps)
        leafless = broadleaf & (usual[:, 4] < year.max(axis=0) - 0.18)
        for pixel in np.flatnonzero(clear & ~leafless & (classes < 4)):
            green, red, _, swir, moisture = seen[pixel, at] - usual[pixel]
            opened = swir > 0.05 and green > 0.012 and moisture < 0
            if opened or (moisture < -np.clip(3 * spread[pixel], 0.11, 0.15) and red > 0.006):
                bad[pixel], good[pixel] = bad[pixel] + 1, 0
                first[pixel] = first[pixel] or days[at]
                classes[pixel] = max(classes[pixel], 3 if bad[pixel] >= 3 else 2)
            else:
                bad[pixel], good[pixel] = 0, good[pixel] + 1
                if classes[pixel] < 3 or good[pixel] >= 3:
                    classes[pixel], first[pixel] = 1, 0
            bare[pixel] = bare[pixel] + 1 if opened and (broadleaf[pixel] or swir > 0.12) else 0
            if classes[pixel] == 3 and bare[pixel] >= 2:
                classes[pixel] = 4
    return classes, first
