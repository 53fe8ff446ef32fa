"""The table of paradigms. The first that suits a run is taken."""

from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import Pacing
from sim.paradigms import contract, imagery, p300, ssvep
from sim.settings.defaults import Usual
from sim.settings.resolved import Settings
from sim.settings.run import Values

PARADIGMS: list[type[contract.Paradigm]] = [ssvep.Ssvep, imagery.Cued, imagery.SelfPaced, p300.P300]


def defaults_for(settings: Settings, usual: Usual) -> Usual:
    """Give the defaults of a run, with those of any paradigm that its settings ask for."""
    for kind in PARADIGMS:
        usual = kind.defaults(settings, usual)
    return usual


def paradigm_for(controller: str, pacing: Pacing, settings: Settings) -> type[contract.Paradigm]:
    """Choose the paradigm for a controller, and refuse the flags that belong to others."""
    chosen = next(kind for kind in PARADIGMS if kind.suits(pacing, settings))
    for flag in settings.given(Values):
        takers = sorted({kind.pacing for kind in PARADIGMS if flag in kind.flags})
        if takers and flag not in chosen.flags:
            raise InputError(
                f"{setting(flag)} goes with {' or '.join(takers)} control, "
                f'and controller "{controller}" is {pacing}.',
                setting=flag,
            )
    return chosen
