import math
from types import SimpleNamespace

import numpy as np
import pytest

from hardware._common.errors import DeviceError
from hardware.contracts.motion import Odometry, Pose
from hardware.drivers.stamps import Lateness, checked_odometry

ARRIVALS_S = np.arange(0, 600, 0.1)


def test_lateness_ignores_the_offset_and_drift_of_a_clock():
    lateness = Lateness()
    assert max(lateness.of(1e9 + 0.9999 * time_s, time_s) for time_s in ARRIVALS_S) < 0.001


def test_lateness_shows_a_delay_that_creeps_for_minutes():
    lateness = Lateness()
    assert [lateness.of(0.995 * time_s, time_s) for time_s in ARRIVALS_S][-1] > 2.5


@pytest.mark.parametrize("odd", [0, 50])
def test_one_early_stamp_does_not_make_later_messages_late(odd):
    lateness = Lateness()
    late_s = [lateness.of(time_s + 0.2 * (n == odd), time_s) for n, time_s in enumerate(ARRIVALS_S)]
    assert max(late_s[odd + 2 :]) < 1e-6


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Odometry(Pose(), 1.0, 0.7), "0.70 s old"),
        (Odometry(Pose(), 1.0, -0.1), "age of 0 or more"),
        (Odometry(Pose(), 1.0, math.nan), "age_s = nan"),
        (Odometry(Pose(math.nan), 1.0, 0.0), "finite `Odometry`"),
        (Pose(), "finite `Odometry`"),
    ],
)
def test_a_users_odometry_is_optional_but_must_be_finite_and_recent(given, message):
    assert checked_odometry(object()) is None
    with pytest.raises(DeviceError, match=message):
        checked_odometry(SimpleNamespace(odometry=lambda: given))
