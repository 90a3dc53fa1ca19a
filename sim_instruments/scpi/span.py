"""Start, stop, centre and span: four commands for two numbers."""

from collections.abc import Callable

from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.scpi.values import Real


def add_span(
    twin: ScpiInstrument, branch: str, frequency: Real, start_hz: float, stop_hz: float, changed: Callable[[], None]
) -> None:
    """Keeps `settings["start_hz"]` and `settings["stop_hz"]`. An edge that is set beyond the other pushes it along."""
    settings = twin.settings
    low_hz, high_hz = frequency.parse("MIN"), frequency.parse("MAX")

    def push(other: str, choose: Callable[[float, float], float]) -> None:
        settings[other] = choose(settings["start_hz"], settings["stop_hz"])
        changed()

    def center_hz() -> float:
        return float(settings["start_hz"] + settings["stop_hz"]) / 2

    def span_hz() -> float:
        return float(settings["stop_hz"] - settings["start_hz"])

    def place(middle_hz: float, half_hz: float) -> None:
        settings.update(start_hz=middle_hz - half_hz, stop_hz=middle_hz + half_hz)
        changed()

    def set_center(middle_hz: float) -> None:
        place(middle_hz, min(span_hz() / 2, middle_hz - low_hz, high_hz - middle_hz))

    def set_span(width_hz: float) -> None:
        place(min(max(center_hz(), low_hz + width_hz / 2), high_hz - width_hz / 2), width_hz / 2)

    twin.setting(f"{branch}:STARt", "start_hz", frequency, start_hz, lambda: push("stop_hz", max))
    twin.setting(f"{branch}:STOP", "stop_hz", frequency, stop_hz, lambda: push("start_hz", min))
    twin.computed(f"{branch}:CENTer", frequency, center_hz, set_center)
    twin.computed(f"{branch}:SPAN", Real(0, high_hz - low_hz, "Hz"), span_hz, set_span)
