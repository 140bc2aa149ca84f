"""The matrix product against numpy's, also where GSL has taken the place of numpy's BLAS."""

import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from checkout import ROOT
from hypothesis import given
from hypothesis import strategies as st
from qgis_profile import Profile
from threadpoolctl import threadpool_info

from silvascope.algorithms.running import products
from silvascope.algorithms.running.products import matmul

LAYOUTS = {
    "rows": lambda a: a,
    "columns": np.asfortranarray,
    "part of a wider one": lambda a: np.concatenate([a, a], axis=-1)[..., : a.shape[-1]],
    "every other value": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "backwards": lambda a: a[..., ::-1, :].copy()[..., ::-1, :],
    "one row repeated": lambda a: np.broadcast_to(a[..., :1, :], a.shape),
}
layouts, sides = st.sampled_from(list(LAYOUTS.values())), st.integers(0, 5)


@pytest.fixture
def bypass(monkeypatch):
    """Take the way round numpy, which otherwise only a process with GSL in it takes."""
    if products.own_product("f") is None:
        pytest.skip("This numpy brings a BLAS of its own, whose place nothing can take.")
    monkeypatch.setattr(products, "bypassed_product", products.own_product)


@pytest.mark.parametrize("types", ["ff", "dd", "fd", "?f", "ll"])
@pytest.mark.parametrize("stack", [(), (2,)])
@given(st.tuples(sides, sides, sides), layouts, layouts, st.sampled_from(list(LAYOUTS)[:5]))
def test_every_layout_gives_numpys_product(bypass, types, stack, shape, first, second, target):
    generator = np.random.default_rng(0)
    left = first(generator.integers(-9, 9, shape[:2]).astype(types[0]))
    right = second(generator.integers(-9, 9, (*stack, *shape[1:])).astype(types[1]))
    expected = left @ right
    out = LAYOUTS[target](np.full_like(expected, 7))
    assert matmul(left, right, out) is out
    for found in (matmul(left, right), out):
        assert found.dtype == expected.dtype
        np.testing.assert_array_equal(found, expected)


def test_a_product_may_overwrite_its_input(bypass):
    square = np.random.default_rng(0).integers(9, size=(300, 300)).astype(float)
    expected = square @ square
    np.testing.assert_array_equal(matmul(square, square, square), expected)


def test_shapes_that_do_not_fit_are_refused(bypass):
    with pytest.raises(ValueError, match="mismatch"):
        matmul(np.ones((2, 3)), np.ones((4, 2)))


def test_threads_are_limited_and_restored_without_threadpoolctl(two_blas_threads, monkeypatch):
    def counts():
        return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]

    before = counts()
    monkeypatch.setitem(sys.modules, "threadpoolctl", None)
    with products.single_threaded_blas():
        assert [threads.get() for threads in products.thread_counts()] == [1]
        assert 1 in counts()
    assert counts() == before


PROBE = """
    import ctypes, json, os
    import numpy as np

    class Place(ctypes.Structure):
        _fields_ = [(name, ctypes.c_char_p) for name in ("file", "base", "symbol", "address")]

    def library_of(function):
        place = Place()
        ctypes.CDLL(None).dladdr(ctypes.cast(function, ctypes.c_void_p), ctypes.byref(place))
        return os.path.realpath(place.file.decode())

    def classFactory(iface):
        from silvascope.algorithms.running import products

        called, choose = [], products.bypassed_product

        def watched(code):
            gemm = choose(code)
            return gemm and (lambda *values: (called.append(library_of(gemm)), gemm(*values)))

        products.bypassed_product = watched
        sums = [products.matmul(np.ones((3, 4), c), np.ones((4, 5), c)).sum() for c in "fd"]
        bound = library_of(ctypes.CDLL(None).cblas_sgemm)
        print("PROBE", json.dumps([bound, called, list(map(float, sums))]), flush=True)
        os._exit(0)
"""


def test_qgis_process_multiplies_with_the_fast_library(installed, tmp_path):
    """It adds a plugin, so it has a profile of its own."""
    profile, probe = Profile.install(tmp_path), tmp_path / "plugins" / "probe"
    probe.mkdir()
    (probe / "__init__.py").write_text(textwrap.dedent(PROBE))
    (probe / "metadata.txt").write_text(
        "[general]\nname=probe\nqgisMinimumVersion=3.0\nhasProcessingProvider=yes\n"
    )
    output = profile.call("plugins", "enable", "probe").stdout + profile.call("list").stdout
    bound, called, sums = json.loads(output.partition("PROBE")[2].splitlines()[0])
    assert sums == [60, 60]
    # Where QGIS has no GSL in it, numpy's own choice is the fast one.
    used = called if "gsl" in bound else [bound]
    assert used
    assert all("openblas" in library for library in used)


def test_numpy_is_left_alone_in_a_process_without_gsl():
    code = (
        "import checkout\nfrom silvascope.algorithms.running import products\n"
        "print(products.bypassed_product('f'))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "scripts", capture_output=True, text=True
    )
    assert done.stdout == "None\n"


@pytest.mark.parametrize("layout", ["rows", "columns", "every other value"])
def test_a_repeated_product_sees_new_values(bypass, layout):
    left, right = np.ones((2, 3)), LAYOUTS[layout](np.ones((3, 4)))
    out = np.empty((2, 4))
    multiply = products.repeated_product(left, right, out)
    right[:] = np.arange(12).reshape(3, 4)
    multiply()
    np.testing.assert_array_equal(out, left @ right)
