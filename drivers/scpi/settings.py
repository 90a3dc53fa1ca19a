"""Settings that are read back when they are sent, and again after every sweep."""

from dataclasses import dataclass

from drivers.core.errors import PassingFault, SettingRefused
from drivers.scpi.link import ScpiLink
from drivers.scpi.replies import number, parse_number


@dataclass(frozen=True)
class Setting:
    header: str
    value: float | bool | str  # a word is given in its short form
    label: str  # what messages call it
    unit: str = ""
    tolerance: float = 0.0

    @property
    def command(self) -> str:
        if isinstance(self.value, bool):
            return f"{self.header} {'ON' if self.value else 'OFF'}"
        return f"{self.header} {self.value if isinstance(self.value, str) else number(self.value)}"

    def is_met_by(self, answer: str) -> bool:
        if isinstance(self.value, str):
            return answer.upper().replace("+", "").replace(" ", "").startswith(self.value)
        value = parse_number(answer)
        return value is not None and abs(value - self.value) <= self.tolerance

    def describe(self, text: str) -> str:
        """A parameter or an answer, as people write it."""
        value = parse_number(text)
        if value is None:
            return text[:40]
        if isinstance(self.value, bool):
            return "ON" if value else "OFF"
        return f"{value / 1e9:.12g} GHz" if self.unit == "Hz" and value >= 1e9 else f"{value:.12g} {self.unit}".strip()


class HeldSettings:
    """What an instrument has been told since its last preset, and what it answered."""

    def __init__(self, link: ScpiLink) -> None:
        self._link = link
        self._held: dict[str, tuple[Setting, str]] = {}

    def impose(self, *settings: Setting) -> None:
        """Raises SettingRefused unless the instrument takes each one, within its tolerance."""
        for setting in settings:
            self._link.write(setting.command)
            errors = self._link.errors()
            if errors:
                raise self._refusal(setting, f"it reports error {errors[0]}")
            answer = self._link.query(f"{setting.header}?")
            if not isinstance(setting.value, str):
                self._link.number_in(answer, f"{setting.header}?")
            if not setting.is_met_by(answer):
                raise self._refusal(setting, f"it has set {setting.describe(answer)} instead")
            self._held[setting.header] = (setting, answer)

    def value(self, header: str) -> float:
        """The number that was read back."""
        return float(self._held[header][1])

    def verify(self, *queries: str) -> list[str]:
        """Raises PassingFault if a setting has changed or an error is queued. Other queries can ride along."""
        *answers, error = self._link.ask(*(f"{header}?" for header in self._held), *queries, "SYST:ERR?")
        for (setting, before), answer in zip(self._held.values(), answers, strict=False):
            if answer != before:
                raise PassingFault(
                    f"{self._link.name} has changed {setting.label} from {setting.describe(before)} to "
                    f"{setting.describe(answer)}: it was preset or rebooted, or somebody else is using it."
                )
        self._link.check_errors(error)
        return answers[len(self._held) :]

    def _refusal(self, setting: Setting, reason: str) -> SettingRefused:
        wanted = setting.describe(setting.command.partition(" ")[2])
        low = self._link.ask_if_known(f"{setting.header}? MIN") if setting.unit else None
        high = self._link.ask_if_known(f"{setting.header}? MAX") if low else None
        limits = f" Its range is {setting.describe(low)} to {setting.describe(high)}." if low and high else ""
        return SettingRefused(f"{self._link.name} cannot set {setting.label} to {wanted}: {reason}.{limits}")
