"""The riders with the tables that they share, and the threads that step them."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from agents.control.flat import FlatCodec, sector_edges
from agents.control.learned.stopping import driving_prompt
from agents.interface import standing_prompt
from eegsynth.statistical.scores import PARAMETERS
from hardware._common.compiled import kernel_rng
from sim.envs.batch.arguments import Batch
from sim.envs.batch.people import draw_people
from sim.envs.batch.pool import build_pool
from sim.envs.batch.steering import NONE, tabulate_pilot
from sim.envs.batch.stepping import advance
from sim.envs.batch.tables import INFO, RIDER, RULES, Riders, Shared, Workspace
from sim.envs.options import Trip
from sim.loop.experiment import Experiment
from sim.sources.profiles import Profile
from sim.sources.statistical import Statistical
from worlds.bodies.people import WALKER
from worlds.kinematic.chair import measure_chair
from worlds.kinematic.obstacles import SOLID
from worlds.kinematic.sectors import ECHOES, LASER, pool_laser

_PADDING = 16  # rows after a thread's array, so that no other thread writes in its last cache line


class Runner:
    """Write `actions`, call `advance`, and read `riders`. `trip` is the start and the goal in force."""

    def __init__(self, batch: Batch, experiment: Experiment) -> None:
        self._batch = batch
        self._experiment = experiment
        n = batch.num_envs
        assert isinstance(experiment.source, Statistical)
        self.people = draw_people(experiment.source, batch.people, batch.skilled)
        self._shared = _shared(batch, experiment, self.people)
        self.plan(Trip())
        self._workspaces = [self._workspace() for _ in range(min(batch.threads, n))]
        self._bounds = np.linspace(0, n, len(self._workspaces) + 1).astype(int).tolist()
        self._helpers = ThreadPoolExecutor(len(self._workspaces))
        size = FlatCodec(experiment.robot, len(experiment.source.answers)).size
        walkers = np.zeros((n, self._pool.courses["n_walkers"].max()), WALKER)
        results = np.zeros((n, size), np.float32), np.zeros(n), np.zeros(n, bool), np.zeros(n, bool)
        self.riders = Riders(np.zeros(n, RIDER), walkers, *results, np.zeros(n, INFO))
        self.actions = np.zeros((n, 3))

    def plan(self, trip: Trip) -> None:
        """Build the pool of courses. Every rider must then begin anew."""
        settings = self._experiment.settings.replace(**trip.model_dump(exclude_none=True))
        self._pool = build_pool(self._batch.world, self._batch.floors, self._experiment.robot, settings)
        self.trip = trip

    def seed(self, rider: int, seed: int | None) -> None:
        """Fix a rider's next course and person, and all that happens from then on."""
        states = self.riders.states
        states["rng"][rider] = kernel_rng(np.random.SeedSequence(seed))
        states["seed"][rider] = NONE if seed is None else seed % 2**63

    def advance(self, moving: NDArray[np.bool_]) -> None:
        """Begin anew each rider whose episode has ended, and step those of the others that are `moving`."""

        def share(thread: int) -> None:
            workspace = self._workspaces[thread]
            first, end = self._bounds[thread : thread + 2]
            advance(self._pool, self._shared, self.riders, workspace, self.actions, moving, first, end)

        others = [self._helpers.submit(share, thread) for thread in range(1, len(self._workspaces))]
        share(0)
        for other in others:
            other.result()

    def close(self) -> None:
        self._helpers.shutdown()

    def _workspace(self) -> Workspace:
        def apart(rows: int, kind: DTypeLike) -> NDArray[Any]:
            return np.zeros(rows + _PADDING, kind)[:rows]

        n_classes = len(self._experiment.source.answers)
        solids = np.diff(self._pool.obstacles.starts).max() + self._pool.courses["n_walkers"].max() + 1
        return Workspace(
            apart(solids, SOLID), apart(solids, float), apart(1, ECHOES), apart(n_classes, float)
        )


def _shared(batch: Batch, experiment: Experiment, people: list[Profile]) -> Shared:
    robot = experiment.robot
    source = experiment.source
    rules = np.zeros(1, RULES)
    rules["chair"] = measure_chair(robot)
    rules["rewards"] = tuple(batch.rewards.model_dump().values())
    prompt = (
        driving_prompt(len(source.answers), robot) if batch.halts else standing_prompt(source.answers, robot)
    )
    rules["pilot"] = tabulate_pilot(experiment.settings.pilot, robot, prompt)
    rules["halts"] = batch.halts
    rules["anywhere"] = batch.anywhere
    rules["repeat"] = batch.repeat
    rules["guard"] = experiment.settings.is_guarded
    rules["sees_behind"] = robot.rear_ranger is not None
    lasers = [pool_laser(spec, sector_edges(spec)) for spec in (robot.ranger, robot.rear_ranger) if spec]
    parameters = np.array([person.parameters for person in people], PARAMETERS)
    return Shared(rules, np.ascontiguousarray(robot.corners_m, float), np.array(lasers, LASER), parameters)
