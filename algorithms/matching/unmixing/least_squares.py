"""Class shares by non-negative least squares, free in brightness, for many pixels at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...learning.kmeans import squared_distances
from ...running.products import matmul
from .endmembers import Endmembers

# Trying every subset takes twice as long with each further spectrum.
_MOST_FOR_SUBSETS = 7
# Beyond this, float32 cannot tell the subsets apart.
_WORST_CONDITION = 1e4
# As a share of the pixel's length: a smaller gain is rounding.
_LEAST_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """`spectra` is (bands, k), and `membership` is (classes, k)."""

    spectra: np.ndarray
    membership: np.ndarray
    shade: int | None
    solver: SubsetSolver | ActiveSetSolver

    @classmethod
    def build(cls, endmembers: Endmembers) -> LeastSquares:
        return cls(
            np.ascontiguousarray(endmembers.spectra, np.float32),
            endmembers.membership,
            endmembers.shade,
            solver_for(endmembers.spectra),
        )

    def unmix(self, pixels: np.ndarray, with_fit: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """For (bands, n) pixels: their (classes, n) shares, and the spectra that fit them."""
        amounts = self.solver.solve(pixels)
        shares = matmul(self.membership, amounts)
        if self.shade is not None:
            shares[self.shade] = np.maximum(1 - shares.sum(axis=0), 0)
        totals = shares.sum(axis=0)
        # No spectrum helps to fit a pixel that is below zero, as dark water can be.
        if (unfitted := totals == 0).any():
            nearest = squared_distances(pixels.T[unfitted], self.spectra.T).argmin(axis=1)
            shares[:, unfitted], totals[unfitted] = self.membership[:, nearest], 1
        shares /= totals
        return shares, matmul(self.spectra, amounts) if with_fit else None

    def residuals(self, pixels: np.ndarray) -> np.ndarray:
        """What no mixture of the spectra explains."""
        return np.asarray(pixels - matmul(self.spectra, self.solver.solve(pixels)))


def solver_for(spectra: np.ndarray) -> SubsetSolver | ActiveSetSolver:
    """For (bands, k) spectra, none of them all zero."""
    bands, count = spectra.shape
    if count <= min(bands, _MOST_FOR_SUBSETS):
        units = spectra / np.linalg.norm(spectra, axis=0)
        if np.linalg.cond(units) < _WORST_CONDITION:
            return SubsetSolver.build(spectra)
    return ActiveSetSolver.build(spectra)


@dataclass(frozen=True, eq=False)
class SubsetSolver:
    """For a few spectra: tests every subset of them at once, by one matrix product.

    A subset is the solution if its own amounts are positive, and each other spectrum would get a
    negative amount on joining it. Each of these amounts is linear in the pixel, and is a row of
    `fits`. `rows` (k, subsets) tells which, and `members` whether the spectrum is in the subset.
    """

    fits: np.ndarray
    rows: np.ndarray
    members: np.ndarray

    @classmethod
    def build(cls, spectra: np.ndarray) -> SubsetSolver:
        count = spectra.shape[1]
        # A subset's number has a bit for each of its spectra.
        numbers = np.arange(1 << count, dtype=np.int64)
        bits = 1 << numbers[:count, None]
        members = numbers & bits > 0
        fits = np.vstack([np.linalg.pinv(spectra[:, subset]) for subset in members.T[1:]])
        own_rows = np.zeros(members.shape, np.int64)
        own_rows.T[members.T] = np.arange(len(fits))
        rows = np.take_along_axis(own_rows, numbers | bits, axis=1)
        return cls(fits.astype(np.float32), rows, members)

    def solve(self, pixels: np.ndarray) -> np.ndarray:
        """(k, n) amounts."""
        fitted, size = matmul(self.fits, pixels), pixels.shape[1]
        positive = fitted > 0
        passed = (positive[self.rows] == self.members[:, :, None]).all(axis=0)
        # As argmax, which is slow along this axis.
        numbers = np.arange(1, len(passed) + 1, dtype=np.uint8)[:, None]
        chosen = (passed.view(np.uint8) * numbers).max(axis=0).astype(np.int64) - 1
        if (failed := chosen < 0).any():
            chosen[failed] = self._failing_least(fitted[:, failed])
        places = (self.rows * size).take(chosen, axis=1)
        places += np.arange(size)
        amounts = fitted.take(places)
        amounts *= self.members.take(chosen, axis=1)
        return np.asarray(np.maximum(amounts, 0, out=amounts))

    def _failing_least(self, fitted: np.ndarray) -> np.ndarray:
        """Where a pixel is an exact mixture, rounding may fail every subset by a hair."""
        leeway = fitted / np.linalg.norm(self.fits, axis=1, keepdims=True)
        signs = np.where(self.members, 1, -1)[:, :, None]
        return np.asarray((leeway[self.rows] * signs).min(axis=0).argmax(axis=0))


@dataclass(frozen=True, eq=False)
class ActiveSetSolver:
    """For any number of spectra: the method of Lawson and Hanson, with all pixels in step.

    `units` is (k, bands): the spectra divided by their `lengths`. `gram` is their cross product.
    """

    units: np.ndarray
    lengths: np.ndarray
    gram: np.ndarray

    @classmethod
    def build(cls, spectra: np.ndarray) -> ActiveSetSolver:
        lengths = np.linalg.norm(spectra, axis=0)
        units = np.ascontiguousarray((spectra / lengths).T, np.float64)
        return cls(units, lengths, matmul(units, units.T))

    def solve(self, pixels: np.ndarray) -> np.ndarray:
        """(k, n) amounts."""
        rows = pixels.T.astype(np.float64)
        targets = matmul(rows, self.units.T)
        least_gain = _LEAST_GAIN * np.linalg.norm(rows, axis=1)
        amounts, unsettled = np.zeros(targets.shape), np.arange(len(rows))
        for _ in range(3 * min(self.units.shape) + 10):
            current = amounts[unsettled]
            gains = targets[unsettled] - matmul(current, self.gram)
            gains[current > 0] = 0
            can_gain = gains.max(axis=1) > least_gain[unsettled]
            if not can_gain.any():
                break
            unsettled, current = unsettled[can_gain], current[can_gain]
            used = current > 0
            used[np.arange(len(used)), gains[can_gain].argmax(axis=1)] = True
            amounts[unsettled] = self._improved(current, used, targets[unsettled])
        return np.asarray((amounts / self.lengths).T, np.float32)

    def _improved(self, amounts: np.ndarray, used: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Move toward the free fit of the used spectra, and drop each one that reaches zero."""
        moving = np.arange(len(amounts))
        while len(moving):
            start, free = amounts[moving], self._free_fit(used[moving], targets[moving])
            amounts[moving] = free
            blocking = used[moving] & (free <= 0)
            is_blocked = blocking.any(axis=1)
            moving, start, free = moving[is_blocked], start[is_blocked], free[is_blocked]
            reach = np.where(blocking[is_blocked], start / np.maximum(start - free, 1e-300), np.inf)
            step = reach.min(axis=1, keepdims=True)
            used[moving] &= reach > step
            amounts[moving] = np.maximum(start + step * (free - start), 0) * used[moving]
        return amounts

    def _free_fit(self, used: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Plain least squares on each pixel's used spectra. Equal counts are solved together."""
        amounts, counts = np.zeros(used.shape), used.sum(axis=1)
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            members = np.nonzero(used[rows])[1].reshape(len(rows), count)
            systems = self.gram[members[:, :, None], members[:, None, :]]
            # Twin spectra must not make a system singular.
            systems += 1e-15 * np.eye(count)
            sides = targets[rows[:, None], members, None]
            amounts[rows[:, None], members] = np.linalg.solve(systems, sides)[:, :, 0]
        return amounts
