"""Notices: sentences for people that carry a code for programs. Here are the type, and the codes of `processing`.

A code is its class's name without `Code` and its member's name, as in `estimate.poor_fit`. Files and users' scripts
hold them, so neither is ever renamed.
"""

from enum import Enum
from typing import Literal, Self

Severity = Literal["note", "warning", "error"]
Entry = tuple[Severity, str, str]


def note(cause: str, remedy: str = "None is needed.") -> Entry:
    """Worth knowing, but no result is wrong for it."""
    return "note", cause, remedy


def warning(cause: str, remedy: str) -> Entry:
    """A result may be wrong."""
    return "warning", cause, remedy


def error(cause: str, remedy: str) -> Entry:
    """A result is missing, or the bench may be unsafe."""
    return "error", cause, remedy


class Code(Enum):
    """The base of each subject's list of codes."""

    def __init__(self, severity: Severity, cause: str, remedy: str) -> None:
        self.severity, self.cause, self.remedy = severity, cause, remedy

    @property
    def code(self) -> str:
        return f"{type(self).__name__.removesuffix('Code')}.{self.name}".lower()

    def notice(self, text: str) -> "Notice":
        return Notice(text, self)

    def matches(self, notice: "Notice") -> bool:
        return notice.code == self.code


class Notice(str):
    """A warning's sentence, as a string that also has a stable `code`, a `severity`, a `cause` and a `remedy`.

    The sentence gives this case's numbers, and may be reworded in any version. The rest hold for all of its kind.
    """

    code: str
    severity: Severity
    cause: str
    remedy: str
    _kind: Code

    def __new__(cls, text: str, kind: Code) -> Self:
        notice = super().__new__(cls, text)
        notice.code, notice.severity, notice.cause, notice.remedy = kind.code, kind.severity, kind.cause, kind.remedy
        notice._kind = kind
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[str, Code]]:
        return type(self), (str(self), self._kind)

    def prefixed(self, text: str) -> "Notice":
        """The same notice, with this text in front."""
        return Notice(text + self, self._kind)

    def as_dict(self) -> dict[str, str]:
        """As in summary.json."""
        facts = {"code": self.code, "severity": self.severity, "cause": self.cause, "remedy": self.remedy}
        return facts | {"message": str(self)}


def as_notice(text: str, code: str = "") -> Notice:
    """For text from outside: a plug-in's or a user's own, or a file's, with the code stored beside it."""
    if isinstance(text, Notice):
        return text
    known = (kind for subject in Code.__subclasses__() for kind in subject if kind.code == code)
    return Notice(text, next(known, OutsideCode.UNCODED))


class OutsideCode(Code):
    """Text from outside."""

    UNCODED = warning("A plug-in or a file gave a sentence without a code that this version knows.", "Read it.")


class CalibrationCode(Code):
    """The back-to-back calibration."""

    NOISY = warning("The back-to-back sweep is not far above its noise.", "Use less attenuation or more sweeps.")
    RIPPLE = warning("The back-to-back sweep ripples over the band.", "Check the connectors, and calibrate again.")
    TOO_STRONG = warning("The back-to-back sweep is stronger than its attenuator allows.", "Check the attenuator.")
    OLD = warning("The stored calibration was more than a day old.", "Run `chansounder calibrate` again.")
    TWICE = warning("Sweeps that count as calibrated were calibrated again.", "Leave out `--thru`.")
    REPLACED = note("The sweeps were calibrated anew for processing.")
    CLOSING_FAILED = warning("The closing back-to-back sweeps were refused.", "Check the cables and connectors.")
    CLOSING_DIFFERS = warning("The closing back-to-back sweeps differ from the first.", "Let the bench warm up.")
    ARRAY_MISFIT = warning("The array's matrix fits its own measurements poorly.", "Measure the known angles again.")
    RELATIVE_DELAYS = note("The receiver has no trigger, so delays are relative.", "Wire a trigger for absolute ones.")


class EstimateCode(Code):
    """Finding paths."""

    EMPTY_SWEEPS = warning("Some sweeps hold only zeros, and were left out.", "Measure those positions again.")
    EMPTY_WINDOW = warning("All the sweeps of a window hold only zeros.", "Check the RF power and the file.")
    NEARLY_A_LINE = note("The positions stray from a line, but no path shows it.", "Check how they were recorded.")
    NEARLY_A_PLANE = note("The positions stray from a plane, but no path shows it.", "Check how they were recorded.")
    SEARCH_STOPPED = warning("The search stopped with paths still to find.", "Reduce the dynamic range.")
    PATTERN_KEPT = note("The moving antenna's pattern could not be removed.", "Describe it, and scan a plane or more.")
    GAIN_UNKNOWN = warning("The turning antenna's gain is not given.", "State it under `antennas`.")
    OUTSIDE_SCAN = warning("Paths from where the antenna never pointed were left out.", "Widen the scan.")
    SOURCE_TOO_NEAR = warning("A source is nearer than the array can report.", "Use a smaller window.")
    NEAR_FIELD = warning("A source is inside the Rayleigh distance.", "Use spherical wavefronts or a smaller window.")
    GRATING_LOBES = warning("The positions are over a wavelength apart.", "Use a step of half a wavelength or less.")
    COARSE_POINTINGS = warning("The steps between pointings are wider than the beam.", "Use smaller steps.")
    DELAYS_UNWRAPPED = warning("Early delays were taken as later ones, since delays repeat.", "Use more points.")
    DELAY_RANGE_FULL = warning("Diffuse power fills the whole delay range.", "Use more points.")
    NO_PATHS = warning("No path stands out from the noise.", "Check the link, or lower the IF bandwidth.")
    POOR_FIT = warning("The paths explain little of the power.", "Check the positions, calibration and drift.")
