"""The Gymnasium ids.

Every command imports `sim`, and `--help` must not wait for Gymnasium and NumPy. So the ids are
registered at once if Gymnasium is loaded, and otherwise at the moment that it is.
"""

from types import ModuleType

from wrapt import register_post_import_hook

ENVIRONMENTS: dict[str, dict[str, object]] = {
    "BciTwin/Corridor-v0": {"world": "corridor"},
    "BciTwin/Offices-v0": {"world": "offices"},
    "BciTwin/House-v0": {"world": "house"},
    "BciTwin/HouseCorridor-v0": {"world": "house-corridor"},
    "BciTwin/Arena-v0": {"world": "arena"},
}
FLAT_ENVIRONMENTS = {name.replace("-v", "Flat-v"): settings for name, settings in ENVIRONMENTS.items()}
BATCH_ENVIRONMENT = "BciTwin/OfficesBatch-v0"


def register_with_gymnasium() -> None:
    register_post_import_hook(_register, "gymnasium")


def _register(gymnasium: ModuleType) -> None:
    for entry, table in (("dictionary:TwinEnv", ENVIRONMENTS), ("flat:FlatEnv", FLAT_ENVIRONMENTS)):
        for name, settings in table.items():
            if name not in gymnasium.registry:
                gymnasium.register(name, entry_point=f"sim.envs.{entry}", kwargs=settings)
    if BATCH_ENVIRONMENT not in gymnasium.registry:
        single, vector = "sim.envs.batch.single:SingleEnv", "sim.envs.batch.vector:BatchEnv"
        gymnasium.register(BATCH_ENVIRONMENT, entry_point=single, vector_entry_point=vector)
