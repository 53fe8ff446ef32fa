import numpy as np
from scipy import stats

from hardware._common.compiled import bits, dice_from, normal, uniform


def test_bits_are_those_of_splitmix64():
    dice = dice_from(np.random.SeedSequence(0))
    dice["state"] = 1234567
    assert [bits(dice) for _ in range(2)] == [6457827717110365317, 3203168211198807973]


def test_draws_follow_their_distributions():
    dice = dice_from(np.random.SeedSequence(0))
    assert stats.kstest([uniform(dice) for _ in range(5000)], "uniform").pvalue > 0.01
    assert stats.kstest([normal(dice) for _ in range(5000)], "norm").pvalue > 0.01
