"""The stage controllers, by the `model` that a campaign gives."""

from drivers.core.registry import Registry
from drivers.motion.controller import Controller

STAGES = Registry[type[Controller]](
    "stage",
    {
        "grbl": "drivers.motion.grbl:Grbl",
        "grblhal": "drivers.motion.grbl:Grbl",
        "esp301": "drivers.motion.esp301:Esp301",
        "vxm": "drivers.motion.vxm:Vxm",
    },
)


def traits_of(model: str) -> type[Controller]:
    """The class whose attributes say how this model moves. Those of the base class hold for a plug-in."""
    return STAGES.built_in(model) or Controller
