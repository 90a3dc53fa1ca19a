"""Read SigMF recordings of the sounding frame, one capture segment for each time that it was recorded."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.keys.quantities import format_frequency
from acquisition.rigs.subband.plan import SubbandPlan
from processing.base.errors import InputError
from processing.subband.correlation import Reception

_FRAMES_SEARCHED = 8
_SAME_RATE = 1e-5
_SAMPLES_ON_A_RAIL = 4


@dataclass(frozen=True, eq=False)
class Segment:
    name: str  # for messages
    frequency_hz: float | None
    time_s: float  # since 1970, or NaN
    reception: Reception


def read_segments(path: Path, plan: SubbandPlan) -> list[Segment]:
    from sigmf import sigmffile

    with _reading(path):
        recording = sigmffile.fromfile(str(path))
        if recording.data_file is None and recording.data_buffer is None:
            raise InputError(f"{path} has no samples: {path.with_suffix('.sigmf-data').name} must be beside it.")
        _check_format(path, recording.get_global_info(), plan)
        if not recording.get_captures():
            recording.add_capture(0)
        captures = recording.get_captures()
    segments = []
    for index, capture in enumerate(captures):
        name = f"{path}, segment {index + 1}" if len(captures) > 1 else str(path)
        with _reading(path):
            samples = recording.read_samples_in_capture(index)[: _FRAMES_SEARCHED * plan.frame.samples]
            frequency_hz = float(capture["core:frequency"]) if "core:frequency" in capture else None
        samples = samples.reshape(len(samples), plan.section.array.elements).T
        try:
            reception = plan.receive(samples)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if _on_inner_rail(samples, recording.get_global_field("core:datatype"), plan.section.receiver.bits):
            reception = replace(reception, clipped=True)
        segments.append(Segment(name, frequency_hz, _time_s(capture.get("core:datetime")), reception))
    return segments


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # the library only warns of a file that is cut off
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the library lets through whatever a damaged file provokes
        cause = str(error).splitlines()[0].rstrip(".") if str(error) else type(error).__name__
        raise InputError(f"{path} is not a sound SigMF recording: {cause[:200]}. Record or copy it again.") from error


def _check_format(path: Path, header: dict[str, Any], plan: SubbandPlan) -> None:
    rate_hz, channels = header.get("core:sample_rate"), header.get("core:num_channels", 1)
    if not header["core:datatype"].startswith("c"):
        raise InputError(f"{path} holds real samples ({header['core:datatype']}). Record complex IQ samples.")
    if rate_hz is not None and not math.isclose(rate_hz, plan.frame.sample_rate_hz, rel_tol=_SAME_RATE):
        raise InputError(
            f"{path} was sampled at {format_frequency(rate_hz)}, but the campaign's receiver.sample_rate is "
            f"{format_frequency(plan.frame.sample_rate_hz)}. Make them agree."
        )
    if channels != plan.section.array.elements:
        raise InputError(
            f"{path} has {channels} channel(s), but the campaign's array.elements is {plan.section.array.elements}. "
            "Make them agree, with all channels interleaved in one recording."
        )


def _on_inner_rail(samples: np.ndarray, datatype: str, bits: int) -> bool:
    """Whether a converter clipped whose codes fill only the low bits of each word, and so never reach full scale."""
    word_bits = int(datatype[2:].partition("_")[0])
    if datatype[1] != "i" or bits >= word_bits:
        return False
    codes = np.abs(np.array([samples.real, samples.imag])) * 2.0 ** (word_bits - 1)
    top = 2 ** (bits - 1)
    return bool(codes.max() <= top and np.count_nonzero(codes >= top - 1) >= _SAMPLES_ON_A_RAIL)


def _time_s(text: Any) -> float:
    try:
        time = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return math.nan
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
