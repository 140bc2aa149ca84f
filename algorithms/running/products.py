"""The matrix product that every job uses in place of `@`, and the threads of the BLAS behind it.

On Linux, a program's own libraries come first when a symbol is bound. Debian's QGIS links GSL, so
numpy gets GSL's plain loops under BLAS's names, which are some forty times slower. Asking numpy's
extension module for a symbol searches only that module's libraries, and finds the right one.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

# CBLAS's codes.
_ROW_MAJOR, _AS_STORED, _TRANSPOSED = 101, 111, 112
_LARGEST_INT = 2**31 - 1
_PRODUCTS = {"f": ("cblas_sgemm", ctypes.c_float), "d": ("cblas_dgemm", ctypes.c_double)}


def matmul(left: np.ndarray, right: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """As `np.matmul`, at the full speed of numpy's BLAS in any program."""
    dtype = np.result_type(left, right)
    gemm = bypassed_product(dtype.char)
    # A product with a vector is bound by memory, so plain loops cost little there.
    if gemm is None or min(left.ndim, right.ndim) < 2 or not _fits_blas(left, right):
        return np.asarray(np.matmul(left, right, out=out))
    stack = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    shape = (*stack, left.shape[-2], right.shape[-1])
    if out is not None and _can_write_to(out, shape, dtype, (left, right)):
        result = out
    else:
        result = np.empty(shape, dtype)
    if stack:
        left = np.broadcast_to(left, (*stack, *left.shape[-2:]))
        right = np.broadcast_to(right, (*stack, *right.shape[-2:]))
        for index in np.ndindex(*stack):
            _Product(gemm, left[index], right[index], result[index])()
    else:
        _Product(gemm, left, right, result)()
    if out is None or result is out:
        return result
    np.copyto(out, result)
    return out


def repeated_product(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> Callable[[], object]:
    """A call that multiplies what two matrices hold at that time. It is checked only once."""
    gemm = bypassed_product(out.dtype.char)
    if gemm is None:
        return partial(np.matmul, left, right, out=out)
    in_place = all(each.dtype == out.dtype and _row_step(each) for each in (left, right))
    writable = _can_write_to(out, (len(left), right.shape[1]), out.dtype, (left, right))
    if in_place and writable and _fits_blas(left, right):
        return _Product(gemm, left, right, out)
    return partial(matmul, left, right, out)


def _fits_blas(left: np.ndarray, right: np.ndarray) -> bool:
    """numpy deals with the rest, and names a mismatch of shapes."""
    sizes_fit = 0 < left.size <= _LARGEST_INT and 0 < right.size <= _LARGEST_INT
    return sizes_fit and left.shape[-1] == right.shape[-2]


def _can_write_to(
    out: np.ndarray, shape: tuple[int, ...], dtype: np.dtype, inputs: tuple[np.ndarray, ...]
) -> bool:
    if out.shape != shape or out.dtype != dtype or not out.flags.writeable:
        return False
    return _row_step(out) > 0 and not any(np.may_share_memory(out, each) for each in inputs)


class _Product:
    """One call of `gemm`. It holds the arrays, since its arguments are only their addresses."""

    def __init__(
        self, gemm: Callable[..., None], left: np.ndarray, right: np.ndarray, result: np.ndarray
    ) -> None:
        self._left, left_form = _for_blas(left, result.dtype)
        self._right, right_form = _for_blas(right, result.dtype)
        self._result, self._gemm = result, gemm
        self._arguments = (
            _ROW_MAJOR,
            left_form,
            right_form,
            result.shape[0],
            result.shape[1],
            left.shape[1],
            1.0,
            self._left.ctypes.data,
            _row_step(self._left),
            self._right.ctypes.data,
            _row_step(self._right),
            0.0,
            result.ctypes.data,
            _row_step(result),
        )

    def __call__(self) -> None:
        self._gemm(*self._arguments)


def _for_blas(matrix: np.ndarray, dtype: np.dtype) -> tuple[np.ndarray, int]:
    """The matrix or its transpose with contiguous rows, copied only if it must be."""
    if matrix.dtype == dtype:
        if _row_step(matrix):
            return matrix, _AS_STORED
        if _row_step(matrix.T):
            return matrix.T, _TRANSPOSED
    return np.array(matrix, dtype, order="C"), _AS_STORED


def _row_step(matrix: np.ndarray) -> int:
    """Values from one row's start to the next; 0 for a layout that BLAS cannot take."""
    (rows, columns), (down, across) = matrix.shape[-2:], matrix.strides[-2:]
    if not matrix.flags.aligned or (columns > 1 and across != matrix.itemsize):
        return 0
    step, rest = divmod(down, matrix.itemsize) if rows > 1 else (columns, 0)
    return step if not rest and columns <= step <= _LARGEST_INT else 0


@cache
def bypassed_product(type_code: str) -> Callable[..., None] | None:
    """`own_product`, if another library has taken its place in numpy."""
    own = None if sys.platform in ("win32", "darwin") else own_product(type_code)
    if own is None:
        return None
    bound = getattr(ctypes.CDLL(None), _PRODUCTS[type_code][0], own)
    return None if _address(bound) == _address(own) else own


@cache
def own_product(type_code: str) -> Callable[..., None] | None:
    """CBLAS's `gemm` for a dtype's code, from numpy's libraries. It releases the GIL.

    numpy's wheels have none under its usual name, and so nothing can take their place.
    """
    if type_code not in _PRODUCTS:
        return None
    name, real = _PRODUCTS[type_code]
    whole, array = ctypes.c_int, ctypes.c_void_p
    signature = ctypes.CFUNCTYPE(
        None, *[whole] * 6, real, array, whole, array, whole, real, array, whole
    )
    for library in _numpy_libraries():
        if hasattr(library, name):
            return signature(_address(getattr(library, name)))
    return None


@dataclass(frozen=True)
class ThreadCount:
    """The number of threads of one BLAS library."""

    get: Callable[[], int]
    set: Callable[[int], object]


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS's threads from competing with ours, and restore their number afterwards."""
    # One that is at 1 already may be another job's doing, and is that job's to restore.
    before = [(threads, count) for threads in thread_counts() if (count := threads.get()) != 1]
    for threads, _ in before:
        threads.set(1)
    try:
        yield
    finally:
        for threads, count in before:
            threads.set(count)


def thread_counts() -> list[ThreadCount]:
    """Of numpy's OpenBLAS, or else of whatever BLAS threadpoolctl finds, if it is installed."""
    if own := _openblas_threads():
        return [own]
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return []
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [ThreadCount(library.get_num_threads, library.set_num_threads) for library in found]


@cache
def _openblas_threads() -> ThreadCount | None:
    # numpy's wheels rename the symbols of the OpenBLAS that they bring.
    for library, prefix, suffix in product(_numpy_libraries(), ("", "scipy_"), ("", "64_")):
        with suppress(AttributeError):
            return ThreadCount(
                getattr(library, f"{prefix}openblas_get_num_threads{suffix}"),
                getattr(library, f"{prefix}openblas_set_num_threads{suffix}"),
            )
    return None


def numpy_core() -> ModuleType | None:
    """numpy's extension module, which moved in numpy 2."""
    major = int(np.__version__.partition(".")[0])
    return sys.modules.get(f"numpy.{'_core' if major >= 2 else 'core'}._multiarray_umath")


def _numpy_libraries() -> Iterator[ctypes.CDLL]:
    """Only libraries that numpy has loaded already."""
    if sys.platform == "win32":
        # Windows does not search a module's libraries for a symbol.
        folder = Path(np.__file__).parent
        paths = [*folder.glob(".libs/*openblas*.dll"), *folder.parent.glob("numpy.libs/*openblas*")]
    else:
        paths = [Path(file)] if (file := getattr(numpy_core(), "__file__", None)) else []
    for path in paths:
        with suppress(OSError):
            yield ctypes.CDLL(str(path))


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0
