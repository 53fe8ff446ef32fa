"""The `train` command as a function.

The policy is an LSTM of 64 cells, trained by PPO. Twice a second it reads the laser, the odometry and the
decisions, corrected by calibration. It learns on 200 office floors with 1,000 statistical people. Half are
novices, who seldom reach a d' of 2; the others have 1 to 6. During training only, a critic and auxiliary
losses use the true route.
"""

import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from agents.control.learned.policy import Policy, save_policy
from eegsynth.statistical.names import Novices, novices_named
from hardware._common.claims import check_absent, reserving
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.envs.batch.vector import BatchEnv
from sim.settings.commands import TrainArguments
from sim.settings.declaration import takes
from sim.settings.objects import name_of
from sim.settings.run import Piloted
from sim.studies.progress import progress_bar

_RIDERS, _PEOPLE, _ANYWHERE = 512, 1000, 0.5
_SKILLED = 0.5  # of the cohort, whose novices alone would not teach a policy to trust distinct classes


@takes(TrainArguments)
def train(arguments: TrainArguments) -> dict[str, Any]:
    """Train a policy in the batched environment, for `controller=out`. It needs the extra `rl`.

    Returns:
        The settings, the `file`, the `wall_s` taken, and the `success_rate`, `time_s` and `contacts` of the
        last 1,000 training episodes. Those include exploration, and leave out the time that the chair stands
        parked or asking; `simulate` gives the figures to report.
    """
    path, started = arguments.out, time.perf_counter()
    if path.suffix.lower() != ".npz":
        raise InputError(f"{setting('out', path)} is no name for a policy file. End it in .npz.")
    with reserving(path):
        if find_spec("torch") is None:
            raise InputError('training needs PyTorch. Install the extra: pip install ".[rl]"')
        flags = arguments.given(Piloted)
        flags.update(subject=arguments.subject, tasks=arguments.tasks, world=arguments.world, guard=True)
        skilled = _SKILLED if novices_named(arguments.subject) == Novices(None) else 0.0
        flags.update(people=_PEOPLE, skilled=skilled, anywhere=_ANYWHERE, halts=True)
        env = BatchEnv(_RIDERS, floors=arguments.floors, **flags)
        training = {
            "steps": arguments.steps,
            "seed": arguments.seed,
            "world": [Path(one).name for one in arguments.world],
            "floors": arguments.floors,
            "subject": Path(name_of(arguments.subject)).name,
            "robot": env.setup(0).robot.name,
        }
        policy = _trained(env, training, arguments)
        check_absent(path)
        save_policy(policy, path)
    return {"file": str(path), **policy.training, "wall_s": time.perf_counter() - started}


def _trained(env: BatchEnv, training: dict[str, Any], arguments: TrainArguments) -> Policy:
    from sim.studies.train.ppo import optimise

    # The matrices are small: more threads would gain little, and make the result depend on the machine.
    with closing(env), threadpool_limits(1), progress_bar("Training", shown=arguments.progress) as show:

        def tell(done: int, figures: dict[str, float]) -> None:
            arrived = f", {figures['success_rate']:.0%} arrive" if figures else ""
            show(f"{done / 1e6:.1f} million steps{arrived}", done, training["steps"])
            if arguments.on_progress:
                arguments.on_progress(done, figures)

        return optimise(env, _PEOPLE, training, tell)
