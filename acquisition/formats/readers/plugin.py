"""A lab's own format: a function that returns arrays, held to the shape that the importer needs."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.common.wording import refusal
from acquisition.formats.parsing.headings import Renames
from acquisition.formats.sweeps import UNNAMED, FileSweeps, Traces
from processing.base.errors import InputError


def read_with(name: str, read: Callable[[Path], Any], path: Path, renames: Renames) -> Traces:
    try:
        frequency_hz, values = read(path)
        frequency_hz = np.asarray(frequency_hz, dtype=float)
        given = values if isinstance(values, Mapping) else {UNNAMED: values}
        traces = {str(key): np.atleast_2d(each) * np.float64(1) for key, each in given.items()}
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).rstrip('.')}"
        raise refusal(path, None, f"the format plug-in {name!r} cannot read this ({cause})") from error
    if not traces or any(
        each.shape[1:] != frequency_hz.shape or each.ndim > 2 or not each.size for each in traces.values()
    ):
        message = f"the format plug-in {name!r} must return frequencies, and one value for each in every sweep"
        raise refusal(path, None, message)
    return {key: partial(FileSweeps, frequency_hz, each, name) for key, each in traces.items()}
