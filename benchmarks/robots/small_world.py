"""A chair among walls, legs and rods, in simulated time. It imports nothing of bci-twin.

So its kinematics, rays and contact test cannot share a mistake with the guard or with `worlds`. Points are
complex numbers, lengths are in metres, and the chair starts at 0, facing along the real axis.
"""

import math
from dataclasses import dataclass

import numpy as np

TICK_S, TICKS_A_PERIOD = 0.01, 10
LEG_M, ROD_M = 0.05, 0.005  # radii
NO_ECHO = {"inf": math.inf, "nan": math.nan, "zero": 0.0}


@dataclass(frozen=True)
class Chair:
    """By default the one in docs/how-to/your-chair.md. Its laser sees `seen_deg` to each side."""

    front_m: float = 0.75
    rear_m: float = 0.45
    width_m: float = 0.70
    laser_m: float = 0.68
    beams: int = 360
    fov_deg: float = 360
    seen_deg: float = 140
    max_m: float = 8.0
    speed_m_s: float = 0.5
    turn_rad_s: float = math.pi / 4
    accel_m_s2: float = 1.0
    turn_accel_rad_s2: float = 2.5

    @property
    def angles_rad(self) -> np.ndarray:
        half_deg = self.fov_deg / 2
        return np.radians(np.linspace(-half_deg, half_deg, self.beams, endpoint=self.fov_deg < 360))

    @property
    def sweep_m(self) -> float:
        return math.hypot(max(self.front_m, self.rear_m), self.width_m / 2)


@dataclass(frozen=True)
class Devices:
    """What is imperfect.

    Attributes:
        delay_s: The age of a scan's first beam on arrival. A sweep takes this, or one interval if less.
        misses_pass: A missed beam gives the echo of what is behind a leg or rod, in place of none.
        lag_s: The drive's dead time, or with `lag_is_smooth` its time constant.
        braking: The share of the chair's deceleration that its brakes achieve.
    """

    scan_hz: float = 10.0
    delay_s: float = 0.0
    min_m: float = 0.02
    miss_rate: float = 0.0
    misses_pass: bool = False
    no_echo_as: str = "inf"
    noise_m: float = 0.004
    odometry_hz: float = 50.0
    odometry_delay_s: float = 0.0
    odometry_scale: float = 1.0
    lag_s: float = 0.0
    lag_is_smooth: bool = False
    braking: float = 1.0


class World:
    """`walls` are pairs of ends, and `discs` pairs of a middle and a radius. Both may be changed."""

    def __init__(self, chair: Chair, devices: Devices, walls: list, discs: list, seed: int = 0) -> None:
        self.chair, self.devices, self.walls, self.discs = chair, devices, list(walls), list(discs)
        self.covered_deg = (0.0, 0.0)
        self._rng = np.random.default_rng(seed)
        self._phases = self._rng.random(2)
        self._places, self._headings = [0j], [0.0]
        self._counts = [(0j, 0.0, 0.0)]  # the odometer's place, heading and distance
        self._set_points, self._filtered, self._speeds = [np.zeros(2)], np.zeros(2), np.zeros(2)
        self._scan = (math.nan, np.empty(0))
        self._past_discs: list[list] = []  # of each period, since a late scan shows where a leg was
        self.driven_m, self.turned_rad, self.least_gap_m = 0.0, 0.0, math.inf

    @property
    def now_s(self) -> float:
        return (len(self._places) - 1) * TICK_S

    @property
    def pose(self) -> tuple[complex, float]:
        return self._places[-1], self._headings[-1]

    @property
    def has_touched(self) -> bool:
        return self.least_gap_m <= 0

    def drive(self, forward_m_s: float, turn_rad_s: float) -> None:
        """Let a period pass under a command, which is ramped as in the safety layer, and then lags."""
        chair, devices = self.chair, self.devices
        accels = np.array([chair.accel_m_s2, chair.turn_accel_rad_s2])
        most, last = accels * TICK_S * TICKS_A_PERIOD, self._set_points[-1]
        sent = np.clip([forward_m_s, turn_rad_s], last - most, last + most)
        self._past_discs.append(list(self.discs))
        for _ in range(TICKS_A_PERIOD):
            self._set_points.append(sent)
            if devices.lag_is_smooth:
                self._filtered = sent + (self._filtered - sent) * math.exp(-TICK_S / max(devices.lag_s, 1e-9))
            else:
                self._filtered = self._set_points[
                    max(len(self._set_points) - 1 - round(devices.lag_s / TICK_S), 0)
                ]
            for axis, change in enumerate(self._filtered - self._speeds):
                limit = accels[axis] * TICK_S * (devices.braking if change * self._speeds[axis] < 0 else 1)
                self._speeds[axis] += min(max(change, -limit), limit)
            self._roll(*(self._speeds * TICK_S).tolist())
        self.least_gap_m = min(self.least_gap_m, self.gap_m(TICKS_A_PERIOD))

    def gap_m(self, ticks: int = 1) -> float:
        """Give the least gap over the last ticks. For a wall it is the gap along the best separating axis."""
        chair, half_length_m = self.chair, (self.chair.front_m + self.chair.rear_m) / 2
        places, back = (
            np.array(self._places[-ticks:])[:, None],
            np.exp(-1j * np.array(self._headings[-ticks:])),
        )

        def local(points: np.ndarray) -> np.ndarray:
            return (points - places) * back[:, None] - (chair.front_m - half_length_m)

        middles, radii = _split(self.discs)
        at = local(middles)
        outside = np.maximum(abs(at.real) - half_length_m, 0), np.maximum(abs(at.imag) - chair.width_m / 2, 0)
        starts, ends = map(local, self._walls())
        middle, half = (starts + ends) / 2, (ends - starts) / 2
        normal = 1j * half / abs(half)
        reach_m = half_length_m * abs(normal.real) + chair.width_m / 2 * abs(normal.imag)
        apart = [
            abs(middle.real) - abs(half.real) - half_length_m,
            abs(middle.imag) - abs(half.imag) - chair.width_m / 2,
            abs((middle * normal.conj()).real) - reach_m,
        ]
        return float(
            min((np.hypot(*outside) - radii).min(initial=np.inf), np.max(apart, 0).min(initial=np.inf))
        )

    def odometry(self) -> tuple[float, complex, float, float]:
        """Give the newest message that has arrived: its stamp, place, heading and distance."""
        stamp_s = self._newest_s(self.devices.odometry_hz, self.devices.odometry_delay_s, self._phases[0])
        return stamp_s, *self._counts[max(round(stamp_s / TICK_S), 0)]

    def scan(self) -> tuple[float, np.ndarray]:
        """Give the newest scan that has arrived: the time of its first beam, and its ranges as in ROS 2."""
        stamp_s = self._newest_s(self.devices.scan_hz, self.devices.delay_s, self._phases[1])
        if stamp_s != self._scan[0]:
            self._scan = stamp_s, self._sweep(stamp_s)
        return self._scan

    def _newest_s(self, rate_hz: float, delay_s: float, phase: float) -> float:
        return (math.floor((self.now_s - delay_s) * rate_hz - phase) + phase) / rate_hz

    def _roll(self, distance_m: float, turn_rad: float) -> None:
        def rolled(place: complex, heading: float, scale: float) -> tuple[complex, float]:
            middle = heading + scale * turn_rad / 2
            step = scale * distance_m * complex(math.cos(middle), math.sin(middle))
            return place + step, heading + scale * turn_rad

        place, heading = rolled(*self.pose, 1.0)
        self._places.append(place)
        self._headings.append(heading)
        (place, heading, counted_m), scale = self._counts[-1], self.devices.odometry_scale
        self._counts.append((*rolled(place, heading, scale), counted_m + scale * distance_m))
        self.driven_m += abs(distance_m)
        self.turned_rad += abs(turn_rad)

    def _sweep(self, stamp_s: float) -> np.ndarray:
        """Each beam leaves from where the laser is at its own time. The first one points anywhere."""
        chair, devices, rng, angles_rad = self.chair, self.devices, self._rng, self.chair.angles_rad
        order = (np.arange(chair.beams) / chair.beams + self._phases[0]) % 1
        first = max(len(self._places) - 100, 0)
        ticks = (stamp_s + order * min(1 / devices.scan_hz, devices.delay_s)) / TICK_S - first
        places, headings = (
            np.interp(ticks, np.arange(len(past) - first), past[first:])
            for past in (self._places, self._headings)
        )
        origins = (places + chair.laser_m * np.exp(1j * headings))[:, None]
        back = np.exp(-1j * (headings + angles_rad))[:, None]  # turns each beam onto the real axis
        starts, ends = ((points - origins) * back for points in self._walls())
        crosses = starts.imag * ends.imag < 0
        at_m = starts.real + (ends - starts).real * starts.imag / np.where(crosses, (starts - ends).imag, 1)
        wall_m = np.where(crosses & (at_m > 0), at_m, np.inf).min(1, initial=np.inf)
        period = max(math.floor(stamp_s / (TICK_S * TICKS_A_PERIOD)), 0)
        middles, radii = _split(self._past_discs[period] if period < len(self._past_discs) else self.discs)
        at = (middles - origins) * back
        depth_m = np.sqrt(np.maximum(radii**2 - at.imag**2, 0))
        disc_m = np.where((depth_m > 0) & (at.real > 0), at.real - depth_m, np.inf).min(1, initial=np.inf)
        missed = rng.random(chair.beams) < devices.miss_rate
        true_m = np.where(missed, wall_m if devices.misses_pass else np.inf, np.minimum(wall_m, disc_m))
        ranges_m, degrees = true_m + rng.normal(0, devices.noise_m, chair.beams), np.degrees(angles_rad)
        silent = (ranges_m < devices.min_m) | (ranges_m >= chair.max_m) | (abs(degrees) > chair.seen_deg)
        silent |= (self.covered_deg[0] < degrees) & (degrees < self.covered_deg[1])
        return np.where(silent, NO_ECHO[devices.no_echo_as], ranges_m)

    def _walls(self) -> np.ndarray:
        return np.array(self.walls, complex).reshape(-1, 2).T


def _split(discs: list) -> tuple[np.ndarray, np.ndarray]:
    middles, radii = np.array(discs, complex).reshape(-1, 2).T
    return middles, radii.real


class Walker:
    """Once the chair has stood for 0.5 s, the nearest leg ahead of it walks to 2 to 12 cm from its front.

    It goes straight, at 0.3 to 1.2 m/s. It stands for good when it arrives, or when the chair moves.
    """

    def __init__(self, world: World, rng: np.random.Generator) -> None:
        chair, self._world, self._step_m = world.chair, world, rng.uniform(0.03, 0.12)
        self._front_m = chair.front_m + LEG_M + 0.02
        self._goal = complex(self._front_m + rng.uniform(0, 0.1), rng.uniform(-0.3, 0.3) * chair.width_m)
        self._moved, self._stood, self._leg = 0.0, 0, None

    def step(self) -> None:
        """Call it once a period."""
        world, (place, heading) = self._world, self._world.pose
        moved, self._moved = self._moved, world.driven_m + world.turned_rad
        self._stood = self._stood + 1 if self._moved - moved < 1e-3 else 0
        if self._stood < 5:
            self._step_m *= self._leg is None
            return
        ways = {
            i: place + self._goal * np.exp(1j * heading) - middle
            for i, (middle, radius_m) in enumerate(world.discs)
            if radius_m == LEG_M and ((middle - place) * np.exp(-1j * heading)).real >= self._front_m
        }
        if self._leg is None:
            self._leg = min(ways, key=lambda i: abs(ways[i]), default=None)
        if way := ways.get(self._leg):
            step = way * min(self._step_m / abs(way), 1)
            world.discs[self._leg] = world.discs[self._leg][0] + step, LEG_M


def cluttered_room(chair: Chair, rng: np.random.Generator) -> tuple[list, list]:
    """Draw a room with two free-standing walls, six legs and eight rods. The turning circle is clear by 5 cm.

    One leg or rod stands in the way straight ahead.
    """
    clear_m, turn = chair.sweep_m + 0.05, np.exp(1j * rng.uniform(-0.7, 0.7))
    right, top, left, bottom = rng.uniform(clear_m, 4, 4) + np.array([3, 0, 0, 0])
    corners = turn * np.array([right + 1j * top, -left + 1j * top, -left - 1j * bottom, right - 1j * bottom])
    walls = list(zip(corners, np.roll(corners, 1), strict=True))

    def anywhere() -> complex:
        return turn * complex(rng.uniform(-left, right), rng.uniform(-bottom, top))

    while len(walls) < 6:
        start, along = anywhere(), rng.uniform(0.5, 2) * np.exp(1j * rng.uniform(0, math.tau))
        if abs(start + np.linspace(0, 1, 200) * along).min() > clear_m:
            walls.append((start, start + along))
    ahead = complex(clear_m + rng.uniform(0.1, 3), rng.uniform(-0.5, 0.5) * chair.width_m)
    discs = [(ahead, rng.choice([LEG_M, ROD_M]))]
    for radius_m in [LEG_M] * 6 + [ROD_M] * 8:
        while abs(middle := anywhere()) < clear_m + radius_m:
            pass
        discs.append((middle, radius_m))
    return walls, discs
