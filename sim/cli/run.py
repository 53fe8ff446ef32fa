"""The `run` command."""

import gc
from typing import Any

import typer

import sim
from sim.cli import flags
from sim.cli.output import attempt, exit_code, pauses_line, print_json, print_table, say, with_interval
from sim.settings.commands import SimulateArguments
from sim.settings.nulls import NULLS

_COLUMNS = {
    "balanced_accuracy": "balanced accuracy",
    "chance": "chance",
    "efficiency": "efficiency",
    "time_s": "time s",
    "path_m": "path m",
    "contacts": "contacts",
    "decisions": "decisions",
}


@flags.of(SimulateArguments)
def run(as_json: flags.Json = False, **settings: Any) -> None:
    """Calibrate, drive episodes and write a run folder with a report."""
    gc.set_threshold(1_000_000)  # loading and compiling stay below this, and collecting would add a tenth
    from sim.records.folder import video_path

    settings["out"] = settings.get("out") or True
    result, cut_short = attempt(lambda: sim.simulate(**settings))
    assert result.folder
    if as_json:
        print_json(result)
    elif result["episodes"]:
        _print_episodes(result)
    if cut_short is None:
        if "video" in settings:
            say(f"Video: {video_path(result.folder, result['config']['seed'])}")
        say(f"Report: {result.folder / 'report.html'}")
        return
    say(f"Stopped early. Episodes kept in {result.folder}: {len(result['episodes'])}.")
    if result["episodes"]:
        say(f"Report: {result.folder / 'report.html'}")
    raise cut_short if isinstance(cut_short, Exception) else typer.Exit(exit_code(cut_short))


def _print_choices(result: dict[str, Any]) -> None:
    if not result["replay"]:
        print(f"Tasks chosen: {', '.join(result['config']['tasks'])}")
        return
    for fold, tasks in enumerate(result["replay"]["fold_tasks"]):
        if tasks:
            print(f"Tasks chosen for fold {fold}, without its trials: {', '.join(tasks)}")


def _print_changes(episodes: list[dict[str, Any]], summary: dict[str, Any]) -> None:
    if (prompts := summary["prompt_changes_per_min"]) is not None:
        tasks = summary["task_changes_per_min"]
        also = "" if tasks is None else f", and the pilot's task {tasks:.1f} times"
        print(f"The prompt changed {prompts:.1f} times a minute{also}.")
    if dialogues := sorted({one["dialogue"] for one in episodes if one["dialogue"]}):
        print(f"Dialogue: {', '.join(dialogues)}.")


def _print_episodes(result: dict[str, Any]) -> None:
    from sim.report.headlines import controls_line

    episodes, summary = result["episodes"], result["summary"] | {"chance": result["chance"]}
    rows = [[episode[key] for key in ("seed", "end", *_COLUMNS)] for episode in episodes]
    arrived = f"{sum(episode['success'] for episode in episodes)} of {len(episodes)}"
    print_table(
        ["seed", "end", *_COLUMNS.values()], rows, ["all", arrived, *(summary[key] for key in _COLUMNS)]
    )
    arrival, decoded = (
        with_interval(summary[key], *result["intervals"][key] or ())
        for key in ("success_rate", "balanced_accuracy")
    )
    if result["chance"]:
        print(f"Balanced accuracy {decoded}, where chance is {result['chance']:.2f}.")
        if unknown := summary["unknown_rate"]:
            print(f"A share of {unknown:.2f} of the decisions was unknown, which never counts as right.")
    elif summary["accuracy"] is not None:
        print("Balanced accuracy is unknown, since the pilot meant only one class. Give more --episodes.")
    print(f"Arrival rate {arrival}. Intervals are 95 %.")
    _print_changes(episodes, summary)
    if null := result["config"]["null"]:
        print(f"This is a null, which should not arrive: {NULLS[null]}.")
    if (calibration := result["calibration"]) and calibration["accuracy"] is not None:
        how = "cross-validated" if calibration["cross_validated"] else "without cross-validation"
        print(
            f"Decoder {result['config']['decoder']}: {calibration['accuracy']:.2f} {how} on "
            f"{calibration['trials']} trials (chance {calibration['chance']:.2f})."
        )
    if controls := controls_line(calibration):
        print(controls)
    if result["config"].get("tasks_auto"):
        _print_choices(result)
    if "guard_s" in summary:
        times, guard_s = (sum(one[key] for one in episodes) for key in ("guard_interventions", "guard_s"))
        print(f"The guard slowed or stopped the robot {times} times, for {guard_s:.1f} s in all.")
    if "stop_s" in summary:
        print(pauses_line(summary))
    if result["config"]["errp"]:
        print(f"Commands withheld: {sum(episode['vetoes'] for episode in episodes)}.")
    if replay := result["replay"]:
        print(f"Replayed, to decoders fitted on other trials: {', '.join(replay['files'])}")
        if len(episodes) < (folds := replay["folds"]):
            print(f"That is {len(episodes)} of {folds} folds. --episodes {folds} plays each once.")
        print(
            f"{replay['trials_played']} trials played from a pool of {replay['trials_pool']}, "
            f"{replay['trials_reused']} of them for a second time or more."
        )
