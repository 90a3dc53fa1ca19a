"""The swept variables of CITI and MDIF files, which may be poses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.common.wording import refusal
from acquisition.formats.parsing.coordinates import to_coordinates
from acquisition.formats.parsing.headings import POSE_ROLES, Renames
from acquisition.formats.parsing.numbers import to_number
from acquisition.formats.sweeps import FileSweeps


def stack_sweeps(blocks: Sequence[FileSweeps], path: Path) -> FileSweeps:
    """One set of sweeps from the blocks of a file, which must agree in frequency."""
    first = blocks[0]
    for block in blocks[1:]:
        if not np.array_equal(block.frequency_hz, first.frequency_hz) or block.has_phase != first.has_phase:
            message = f"the frequencies or the form of this block differ from those at line {first.frequency_line(0)}"
            raise refusal(path, block.frequency_line(0), f"{message}. Keep one band in a file")
    lines = [block.lines for block in blocks if block.lines is not None]
    return replace(first, values=np.vstack([block.values for block in blocks]), lines=np.vstack(lines))


def with_variables(
    sweeps: FileSweeps, variables: Sequence[Mapping[str, str]], renames: Renames, path: Path
) -> FileSweeps:
    """Take the poses from each sweep's variables. The other variables only label the sweeps."""
    names = [name for name in variables[0] if all(name in each for each in variables)]
    named, others = [], []
    for name in names:
        heading = renames.heading(name)
        if heading.role in POSE_ROLES:
            values = [to_number(each[name], path, sweeps.line(index) or 0) for index, each in enumerate(variables)]
            named.append((heading, np.array(values)))
        elif len({each[name] for each in variables}) > 1:
            others.append(name)
    return replace(sweeps, coordinates=to_coordinates(named, path, None), labels=tuple(others))
