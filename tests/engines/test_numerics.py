import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from scipy import special

from tests.support import CALL, ROOT, block, column
from xlpricer.formulas import COS_PRICE, XLP_TEMPLATE
from xlpricer.models.catalogue import MODELS
from xlpricer.numerics import compiler, vector_math
from xlpricer.numerics.least_squares import minimise


@pytest.mark.parametrize(
    ("name", "reference"),
    [("cexp", np.exp), ("cexpm1", special.expm1), ("clog1p", special.log1p), ("csqrt", np.sqrt)],
)
def test_vector_maths_is_good_to_a_few_roundings(name, reference):
    function = getattr(vector_math, name)
    rng = np.random.default_rng(6)
    points = np.exp(rng.uniform(-40, 6, 5000) + 2j * np.pi * rng.random(5000))
    found = numba.njit(lambda values: [function(z) for z in values])(points)
    assert np.abs(found / reference(points) - 1).max() < 1.5e-15


def test_least_squares_follows_a_curved_valley_and_stops_on_a_bound():
    def rosenbrock(point):
        x, y = point
        return np.array([10 * (y - x * x), 1 - x]), np.array([[-20 * x, -1], [10, 0.0]])

    for most_x, expected in ((5, [1, 1]), (0.5, [0.5, 0.25])):
        box = np.array([-5.0, -5.0]), np.array([most_x, 5.0])
        found = minimise(rosenbrock, np.array([-1.2, 1]), box, gain=1e-12, steps=99, damping=1e-2)
        assert found.converged
        assert found.point == pytest.approx(expected, abs=1e-6)


def test_the_cache_name_follows_code_inlined_from_other_files(tmp_path, monkeypatch):
    (tmp_path / "xlpricer").mkdir()
    (tmp_path / "xlpricer" / "outer.py").write_text("from xlpricer.middle import f\n")
    (tmp_path / "xlpricer" / "middle.py").write_text("from xlpricer.inner import (\n    g,\n)\n")
    monkeypatch.setattr(compiler, "_SOURCE_ROOT", tmp_path)
    digests = set()
    for body in ("g = 1\n", "g = 2\n"):
        (tmp_path / "xlpricer" / "inner.py").write_text(body)
        compiler.source_digest.cache_clear()
        digests.add(compiler.source_digest("xlpricer.outer"))
    compiler.source_digest.cache_clear()
    assert len(digests) == 2


def test_a_second_process_compiles_nothing():
    script = "from xlpricer.formulas.warm_up import *\nfor step in warm_up_steps().values(): step()"
    for _ in range(2):
        log = subprocess.run(
            [sys.executable, "-c", script],
            env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
            cwd=ROOT,
            capture_output=True,
            text=True,
            check=True,
        ).stdout
    assert "data loaded" in log
    assert "data saved" not in log


def test_threads_get_the_same_prices():
    def ladder(name):
        return COS_PRICE(XLP_TEMPLATE(name), block(CALL), None, "strike", column(range(50, 150)))

    names = list(MODELS) * 20
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(ladder, names)) == [ladder(name) for name in names]


def test_only_our_kernels_multiply_complex_numbers_without_a_branch():
    """Recovering an infinity from a NaN would keep loops from being vectorised."""

    def product(z, w):
        return z * w

    ours, theirs = numba.njit(**compiler._EXACT)(product), numba.njit(product)
    assert ours(1 + 2j, 3 - 1j) == 5 + 5j
    huge = complex(math.inf, math.inf)
    assert math.isnan(ours(huge, 1 + 0j).real)
    assert theirs(huge, 1 + 0j) == huge * (1 + 0j) == huge
