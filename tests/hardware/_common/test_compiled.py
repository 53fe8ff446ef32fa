import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from hardware._common.compiled import bits, kernel, kernel_rng, normal, uniform


def test_bits_are_those_of_splitmix64():
    rng = kernel_rng(np.random.SeedSequence(0))
    rng["state"] = 1234567
    assert [bits(rng) for _ in range(2)] == [6457827717110365317, 3203168211198807973]


def test_draws_follow_their_distributions():
    rng = kernel_rng(np.random.SeedSequence(0))
    assert stats.kstest([uniform(rng) for _ in range(5000)], "uniform").pvalue > 0.01
    assert stats.kstest([normal(rng) for _ in range(5000)], "norm").pvalue > 0.01


def test_a_cached_kernel_follows_a_change_to_another_file(tmp_path):
    header = "from hardware._common.compiled import kernel\n"
    (tmp_path / "outer.py").write_text(f"{header}from inner import one\n@kernel\ndef two(): return 2 * one()")

    def result(constant):
        (tmp_path / "inner.py").write_text(f"{header}ONE = {constant}\n@kernel\ndef one(): return ONE")
        script = "from outer import two; print(two(), two.stats.cache_hits.total())"
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).split()

    assert [result(1), result(1), result(10)] == [["2", "0"], ["2", "1"], ["20", "0"]]


def test_a_kernel_cannot_allocate():
    with pytest.raises(Exception, match="NRT required"):
        kernel(lambda: np.zeros(3).sum())()


@kernel
def _arithmetic(x, n):
    return min(x, n, 2), max(x, -n), int(x), x**2, n**2, x**3


def test_a_kernel_computes_as_python_does_whoever_calls_it():
    caller = kernel(lambda x, n: _arithmetic(x, n))
    for numbers in ((-2.5, 3), (7.75, -1), (3.5, 4), (0.0, 0)):
        assert _arithmetic(*numbers) == caller(*numbers) == _arithmetic.py_func(*numbers)
