"""The catalogue of measurements, and the window that shows them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.scpi.values import SWITCH, TEXT, Choice, Real, Whole

_RECEIVER = "(?:A|B|R1|R2|a1|a2|b1|b2)"
_PARAMETER = re.compile(rf"S[12]_?[12]|{_RECEIVER}(?:/{_RECEIVER})?(?:,\s*[12])?")
_FORMATS = Choice("MLOGarithmic", "MLINear", "PHASe", "UPHase", "REAL", "IMAGinary", "POLar", "SMITh", "GDELay")
_NUMBER = Whole(1, 2000)
_LONGEST_TITLE = 50


@dataclass
class TraceDefinition:
    name: str
    parameter: str
    number: int
    format: str = "MLOG"
    delay_s: float = 0.0  # taken out of the formatted data only


class Measurements:
    def __init__(self, twin: ScpiInstrument, show_title: Callable[[str], None]) -> None:
        self._by_name: dict[str, TraceDefinition] = {}
        self._selected = ""
        self._fed: dict[int, str] = {}
        self._title = ""
        self._show_title = show_title
        self._add_catalogue(twin)
        self._add_display(twin)

    def preset(self, with_trace: bool) -> None:
        self._delete_all()
        self._title = ""
        if with_trace:
            self._define("CH1_S11_1", "S11")
            self._selected = self._fed[1] = "CH1_S11_1"

    def selected(self) -> TraceDefinition:
        if self._selected not in self._by_name:
            raise ScpiError(103, "CALC measurement selection set to none")
        return self._by_name[self._selected]

    def numbered(self, number: float) -> TraceDefinition:
        return self._named(next((each.name for each in self._by_name.values() if each.number == number), ""))

    def _add_catalogue(self, twin: ScpiInstrument) -> None:
        def catalogue(_: str = "") -> str:
            pairs = (f"{each.name},{re.sub(', *', '_', each.parameter)}" for each in self._by_name.values())
            return TEXT.show(",".join(pairs) or "NO CATALOG")

        def numbers(_: str = "") -> str:
            return TEXT.show(",".join(str(each.number) for each in self._by_name.values()))

        def select(name: str, _: str = "") -> None:
            self._selected = self._named(name).name

        def select_number(number: str, _: str = "") -> None:
            self._selected = self.numbered(_NUMBER.parse(number)).name

        def define_numbered(number: int, parameter: str) -> None:
            self._define(f"CH1_{TEXT.parse(parameter)}_{number}", parameter, number=number)

        def change(measurement: TraceDefinition, parameter: str) -> None:
            measurement.parameter = _parameter(parameter)

        def reformat(measurement: TraceDefinition, name: str) -> None:
            measurement.format = _FORMATS.parse(name)

        def delay(delay_s: float) -> None:
            self.selected().delay_s = delay_s

        add = twin.commands.add
        add("CALCulate:PARameter[:DEFine][:EXTended]", lambda name, parameter, _="": self._define(name, parameter))
        add("CALCulate:PARameter:CATalog[:EXTended]?", catalogue)
        add("CALCulate:PARameter:COUNt?", lambda: _NUMBER.show(len(self._by_name)))
        add("CALCulate:PARameter:SELect", select)
        add("CALCulate:PARameter:SELect?", lambda: TEXT.show(self._selected))
        add("CALCulate:PARameter:MNUMber[:SELect]", select_number)
        add("CALCulate:PARameter:MNUMber[:SELect]?", lambda: _NUMBER.show(self.selected().number))
        add("CALCulate:PARameter:MODify[:EXTended]", lambda parameter: change(self.selected(), parameter))
        add("CALCulate:PARameter:DELete[:NAME]", lambda name: self._delete(self._named(name)))
        add("CALCulate:PARameter|MEASure:DELete:ALL", self._delete_all)
        add("CALCulate:FORMat", lambda name: reformat(self.selected(), name))
        add("CALCulate:FORMat?", lambda: self.selected().format)
        twin.computed("CALCulate:CORRection:EDELay[:TIME]", Real(-10, 10, "s"), lambda: self.selected().delay_s, delay)
        add("CALCulate:MEASure#:DEFine", define_numbered)
        add("CALCulate:MEASure#:DELete", lambda number: self._delete(self.numbered(number)))
        add("CALCulate:MEASure#:PARameter", lambda number, parameter: change(self.numbered(number), parameter))
        add("CALCulate:MEASure#:PARameter?", lambda number: TEXT.show(self.numbered(number).parameter))
        add("CALCulate:MEASure#:FORMat", lambda number, name: reformat(self.numbered(number), name))
        add("CALCulate:MEASure#:FORMat?", lambda number: self.numbered(number).format)
        add("SYSTem:ACTive:MEASurement?", lambda: TEXT.show(self._selected))
        add("SYSTem:ACTive:CHANnel?", lambda: "+1")
        add("SYSTem:CHANnels:CATalog?", lambda: '"1"')
        add("SYSTem:MEASurement:CATalog?", numbers)

    def _add_display(self, twin: ScpiInstrument) -> None:
        def feed(trace: int, measurement: TraceDefinition) -> None:
            self._fed[trace] = measurement.name

        def new_trace(_: str) -> None:
            number = max((each.number for each in self._by_name.values()), default=0) + 1
            self._define(f"CH1_S11_{number}", "S11", number)
            self._selected = f"CH1_S11_{number}"
            feed(number, self.selected())

        def set_title(text: str) -> None:
            if len(text) > _LONGEST_TITLE:
                raise ScpiError(-223)
            self._title = text
            self._show_title(text)

        add, window = twin.commands.add, "DISPlay:WINDow"
        add(f"{window}#:TRACe#:FEED", lambda _, trace, name: feed(trace, self._named(name)))
        add("DISPlay:MEASure#:FEED", lambda number, _: feed(number, self.numbered(number)))
        add(f"{window}:CATalog?", lambda: TEXT.show(",".join(map(str, sorted(self._fed))) or "EMPTY"))
        add(f"{window}:TRACe:NEXT[:NUMBer]?", lambda: _NUMBER.show(max(self._fed, default=0) + 1))
        add(f"{window}#[:TRACe#]:Y[:SCALe]:AUTO", lambda _, __: None)
        add("DISPlay:TRACe:NEW", new_trace)
        add("DISPlay:CATalog?", lambda: '"1"')
        twin.computed(f"{window}:TITLe:DATA", TEXT, lambda: self._title, set_title)
        windows = (f"{window}{number}[:STATe]" for number in ("", 2, 3, 4))
        for pattern in (*windows, f"{window}:TITLe[:STATe]", "DISPlay:ENABle|VISible", "DISPlay:UPDate[:STATe]"):
            twin.setting(pattern, pattern, SWITCH, True)

    def _named(self, name: str) -> TraceDefinition:
        if TEXT.parse(name) not in self._by_name:
            raise ScpiError(106, "Requested measurement not found")
        return self._by_name[TEXT.parse(name)]

    def _define(self, name: str, parameter: str, number: int | None = None) -> None:
        name, taken = TEXT.parse(name), {each.number for each in self._by_name.values()}
        if name in self._by_name or number in taken:
            raise ScpiError(104, "Duplicate measurement name")
        number = number or next(free for free in range(1, len(taken) + 2) if free not in taken)
        self._by_name[name] = TraceDefinition(name, _parameter(parameter), number)

    def _delete(self, measurement: TraceDefinition) -> None:
        del self._by_name[measurement.name]
        self._fed = {trace: name for trace, name in self._fed.items() if name != measurement.name}
        if self._selected == measurement.name:
            self._selected = ""

    def _delete_all(self) -> None:
        for measurement in list(self._by_name.values()):
            self._delete(measurement)


def _parameter(text: str) -> str:
    """In quotes, case matters: a1 is a logical receiver, and A a physical one."""
    parameter = TEXT.parse(text) if text.startswith(("'", '"')) else text.upper()
    if not _PARAMETER.fullmatch(parameter):
        raise ScpiError(-224)
    return parameter
