"""The queries that return traces, in the format that the client has chosen."""

import re
from collections.abc import Callable

import numpy as np

from sim_instruments.analysers.n5227a.measurements import Measurements, TraceDefinition
from sim_instruments.analysers.n5227a.receivers import Receivers
from sim_instruments.scpi.errors import ScpiError
from sim_instruments.scpi.instrument import ScpiInstrument
from sim_instruments.scpi.values import TEXT, Choice, parse_number, show_real

_DATA = Choice("SDATA|SDAT", "FDATA|FDAT", "RDATA|RDAT")
_ENCODING = Choice("ASCii", "REAL")
_FLOOR = 1e-10
_FORMATS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "MLOG": lambda trace: 20 * np.log10(np.maximum(np.abs(trace), _FLOOR)),
    "MLIN": np.abs,
    "PHAS": lambda trace: np.angle(trace, deg=True),
    "UPH": lambda trace: np.degrees(np.unwrap(np.angle(trace))),
    "REAL": np.real,
    "IMAG": np.imag,
}
_SNP_ROWS = {"RI": ("REAL", "IMAG"), "MA": ("MLIN", "PHAS"), "DB": ("MLOG", "PHAS"), "AUTO": ("MLOG", "PHAS")}


class Readout:
    """`refresh` brings the receivers' trace up to date."""

    def __init__(
        self, twin: ScpiInstrument, measurements: Measurements, receivers: Receivers, refresh: Callable[[], None]
    ) -> None:
        self._settings = twin.settings
        self._receivers = receivers
        self._refresh = refresh
        self.reset()
        add = twin.commands.add
        add("FORMat[:DATA]", self._set_format)
        add("FORMat[:DATA]?", lambda: f"{'REAL' if self._bits else 'ASC'},{self._bits:+d}")
        twin.computed("FORMat:BORDer", Choice("NORMal", "SWAPped"), lambda: self._order, self._set_order)
        add("CALCulate:DATA?", lambda kind: self._data(measurements.selected(), _DATA.parse(kind)))
        add("CALCulate:MEASure#:DATA:SDATA|SDAT?", lambda number: self._data(measurements.numbered(number), "SDATA"))
        add("CALCulate:MEASure#:DATA:FDATA|FDAT?", lambda number: self._data(measurements.numbered(number), "FDATA"))
        add("CALCulate|SENSe:X[:VALues]?", lambda: self._encoded(receivers.frequency_hz))
        add("CALCulate:MEASure#:X[:VALues]?", lambda _: self._encoded(receivers.frequency_hz))
        add("CALCulate[:MEASure#]:DATA:SNP:PORTs?", lambda _, ports: self._snp(ports))
        twin.setting("MMEMory:STORe:TRACe:FORMat:SNP", "snp_format", Choice(*_SNP_ROWS), "AUTO")

    def reset(self) -> None:
        """A preset alone leaves the format as it is."""
        self._bits = 0
        self._order = "NORM"

    def _set_format(self, encoding: str, size: str = "") -> None:
        is_real = _ENCODING.parse(encoding) == "REAL"
        bits = parse_number(size) if size else 32 * is_real
        if bits not in ((32, 64) if is_real else (0,)):
            raise ScpiError(-224)
        self._bits = int(bits)

    def _set_order(self, order: str) -> None:
        self._order = order

    def _data(self, measurement: TraceDefinition, kind: str) -> str | bytes:
        self._refresh()
        trace = self._trace(measurement.parameter)
        if kind == "FDATA":
            frequency_hz = self._receivers.frequency_hz
            trace = (trace * np.exp(2j * np.pi * frequency_hz * measurement.delay_s)).astype(np.complex64)
            if measurement.format == "GDEL":
                return self._encoded(_group_delay_s(trace, frequency_hz))
            if measurement.format in _FORMATS:
                return self._encoded(_FORMATS[measurement.format](trace))
        return self._encoded(trace.view(np.float32))

    def _snp(self, text: str) -> str | bytes:
        ports = re.split(r"[,\s]+", TEXT.parse(text).strip())
        if not set(ports) <= {"1", "2"} or len(ports) > 2:
            raise ScpiError(-224)
        self._refresh()
        traces = [self._trace(f"S{receiver}{source}") for source in ports for receiver in ports]
        rows = [_FORMATS[row](trace) for trace in traces for row in _SNP_ROWS[self._settings["snp_format"]]]
        return self._encoded(np.concatenate([self._receivers.frequency_hz, *rows]))

    def _trace(self, parameter: str) -> np.ndarray:
        """Traces are 32-bit inside."""
        name = parameter.partition(",")[0].replace("_", "")
        if name in ("S21", "S12", "B/R1"):
            return self._receivers.ratio.astype(np.complex64)
        if name in ("S11", "S22"):
            return self._receivers.reflection().astype(np.complex64)
        wave, *others = (self._wave(receiver) for receiver in name.split("/"))
        if others:
            wave = np.divide(wave, others[0], out=np.zeros_like(wave), where=others[0] != 0)
        return wave.astype(np.complex64)

    def _wave(self, receiver: str) -> np.ndarray:
        """While port 1 is the source."""
        reference = self._receivers.reference
        if receiver in ("R1", "a1"):
            return reference
        if receiver in ("A", "b1"):
            return reference * self._receivers.reflection()
        received = reference * self._receivers.ratio
        return received if receiver in ("B", "b2") else received * self._receivers.reflection()

    def _encoded(self, values: np.ndarray) -> str | bytes:
        if not self._bits:
            return ",".join(show_real(float(f"{value:.11e}")) for value in values.tolist())
        return values.astype(f"{'<' if self._order == 'SWAP' else '>'}f{self._bits // 8}").tobytes()


def _group_delay_s(trace: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    if not np.diff(frequency_hz).all() or len(trace) < 2:
        return np.zeros(len(trace))
    return -np.gradient(np.unwrap(np.angle(trace)), 2 * np.pi * frequency_hz)
