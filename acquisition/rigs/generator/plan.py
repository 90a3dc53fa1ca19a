"""One band on the generator and the analyser, worked out from the campaign alone."""

import math

from acquisition.keys.section import Problem
from acquisition.rigs.vna.plan import VnaPlan
from drivers.analysers.registry import ANALYSERS
from drivers.sources import e8257d

_COMMAND_S = 0.001


def receiving_problem(model: str) -> str | None:
    if hasattr(ANALYSERS[model], "set_up_as_receiver"):
        return None
    return f"the {model} cannot receive from a generator. Remove 'generator', or use another analyser"


class GeneratorPlan(VnaPlan):
    source = "E8257D"
    most_gain_db = math.inf  # the ratio holds the coupler's loss as a gain, and the campaign does not give that
    power_range_dbm = e8257d.POWER_RANGE_DBM

    @property
    def by_cable(self) -> bool:
        generator = self.campaign.instruments.generator
        return generator is not None and generator.stepping == "hardware"

    @property
    def sweep_time_s(self) -> float:
        return self.specs.sweep_time_s(
            self.stimulus, e8257d.SWITCHING_S + (e8257d.SHORTEST_DWELL_S if self.by_cable else _COMMAND_S)
        )

    def problems(self) -> list[Problem]:
        problems = super().problems()
        if lack := receiving_problem(self.model):
            problems.append(Problem(("instruments", "vna", "model"), lack))
        if self.by_cable and self.stimulus.points > e8257d.MOST_STEPS:
            problems.append(self.problem("points", f"the E8257D steps through at most {e8257d.MOST_STEPS} points"))
        return problems

    def describe(self) -> list[tuple[str, str]]:
        return [*super().describe(), ("Stepping", "over the trigger cables" if self.by_cable else "by command")]
