"""The `train` command as a function."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import Field
from threadpoolctl import threadpool_limits

from agents.control.learned.policy import Policy, save_policy
from eegsynth.synthetic.subjects import Subject
from hardware._common.claims import check_absent, reserving
from hardware._common.errors import InputError
from hardware._common.tables import Table, check_table
from hardware._common.wording import setting
from hardware.contracts.robots import RobotSpec
from sim.envs.batch.vector import BatchEnv
from sim.settings.objects import as_name
from sim.settings.pilots import PilotTraits
from sim.settings.settings import Seed
from sim.settings.wording import public
from sim.studies.progress import progress_bar

_Path = str | os.PathLike[str]

STEPS, FLOORS = 8_000_000, 200
_RIDERS, _PEOPLE, _ANYWHERE = 512, 1000, 0.5


class _Length(Table):
    steps: int = Field(ge=1)
    seed: Seed


@public
def train(
    *,
    out: _Path,
    seed: int = 0,
    steps: int = STEPS,
    world: _Path | Sequence[_Path] = "offices",
    floors: int = FLOORS,
    robot: _Path | RobotSpec | None = None,
    subject: _Path | Subject | Mapping[str, Any] = "cohort",
    pilot: _Path | PilotTraits | None = None,
    on_progress: Callable[[int, dict[str, float]], None] = lambda steps, figures: None,
    progress: bool = True,
) -> dict[str, Any]:
    """Train a policy in the batched environment, for `controller=out`. It needs the extra `rl`.

    Args:
        out: The new policy file, NAME.npz.
        seed: Fixes the first weights, the exploration and the episodes.
        steps: How many steps of 0.5 s to learn from.
        world: A world's name, a world file or a ROS map; or a list of them.
        floors: How many floors, or courses of a map, to learn on.
        robot: A built-in wheelchair, a robot file or a `hardware.RobotSpec`.
        subject: Who rides: people from the range of real ones, or one subject that `fit` made.
        pilot: The simulated driver, by name, as a file or as a `PilotTraits`.
        on_progress: Is told the steps so far, and the figures of the latest episodes.
        progress: Show a progress bar on a terminal or in a notebook.

    Returns:
        The settings, the `file`, the `wall_s` taken, and the `success_rate`, `time_s` and `contacts` of the
        last 1,000 training episodes. Those include exploration; `simulate` gives the figures to report.
    """
    path, started = Path(out), time.perf_counter()
    if path.suffix.lower() != ".npz":
        raise InputError(f"{setting('out', path)} is no name for a policy file. End it in .npz.")
    length = check_table("train", {"steps": steps, "seed": seed}, _Length)
    with reserving(path):
        if find_spec("torch") is None:
            raise InputError('training needs PyTorch. Install the extra: pip install ".[rl]"')
        people: dict[str, Any] = {"subject": as_name("subject", subject), "pilot": pilot, "people": _PEOPLE}
        env = BatchEnv(
            _RIDERS, world=world, floors=floors, robot=robot, anywhere=_ANYWHERE, guard=True, **people
        )
        worlds = [world] if isinstance(world, str | os.PathLike) else world
        training = length.model_dump() | {
            "world": [Path(one).name for one in worlds],
            "floors": floors,
            "subject": Path(people["subject"]).name,
            "robot": env.setup(0).robot.name,
        }
        policy = _trained(env, training, on_progress, progress=progress)
        check_absent(path)
        save_policy(policy, path)
    return {"file": str(path), **policy.training, "wall_s": time.perf_counter() - started}


def _trained(
    env: BatchEnv,
    training: dict[str, Any],
    on_progress: Callable[[int, dict[str, float]], None],
    *,
    progress: bool,
) -> Policy:
    from sim.studies.train.ppo import optimise

    # The matrices are small: more threads would gain little, and make the result depend on the machine.
    with closing(env), threadpool_limits(1), progress_bar("Training", shown=progress) as show:

        def tell(done: int, figures: dict[str, float]) -> None:
            arrived = f", {figures['success_rate']:.0%} arrive" if figures else ""
            show(f"{done / 1e6:.1f} million steps{arrived}", done, training["steps"])
            on_progress(done, figures)

        return optimise(env, _PEOPLE, training, tell)
