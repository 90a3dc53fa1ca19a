"""What the user asked to import."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from acquisition.formats.parsing.headings import NO_RENAMES, Renames
from acquisition.formats.pose_table import read_pose_table
from acquisition.importers.poses.name_pattern import NamePattern
from acquisition.importers.poses.sources import FileColumn, GivenPoses, from_pattern, from_table
from acquisition.importers.sources.inputs import Inputs, find_inputs
from processing.base.errors import InputError


@dataclass(frozen=True)
class ImportRequest:
    inputs: Sequence[str | Path]
    out: Path
    positions: Path | None = None
    pattern: str | None = None
    campaign: Path | None = None
    thru: Sequence[str | Path] = ()
    attenuator: str | float | Path | None = None
    parameter: str | None = None
    renames: Renames = NO_RENAMES
    site: str | None = None
    band: str | None = None
    irregular: bool = False
    needs_poses: bool = False  # for several sweeps, even if they are irregular
    magnitude_only: bool = False
    version: str = ""  # of chansounder

    def __post_init__(self) -> None:
        if self.out.suffix.lower() not in (".h5", ".hdf5"):
            raise InputError(f"A capture is an .h5 file, and {self.out} is not. Name it like -o site1.h5.")
        if self.out.exists():
            raise InputError(f"{self.out} exists already, and is never overwritten. Choose another name.")
        if blocking := next((folder for folder in self.out.parents if folder.is_file()), None):
            raise InputError(f"{blocking} is a file, so {self.out} cannot lie in it. Choose another folder.")
        if self.positions is not None and self.pattern is not None:
            raise InputError("Give the poses by either --positions or --pattern, not both.")
        if self.attenuator is not None and not self.thru:
            raise InputError("--attenuator says what was in line back to back, so it needs --thru.")

    def find_sweeps(self, thru_files: list[Path]) -> tuple[Inputs, GivenPoses | None]:
        """The files, and the poses that their names or a table give."""
        named = [Path(other) for other in (self.positions, self.attenuator) if isinstance(other, str | Path)]
        others = [*thru_files, *named]
        if self.pattern is not None:
            pattern = NamePattern(self.pattern)
            inputs = find_inputs(self.inputs, others, pattern.matches)
            return inputs, from_pattern(pattern, inputs.files)
        if self.positions is None:
            return find_inputs(self.inputs, others), None
        table = read_pose_table(self.positions, self.renames)
        inputs = find_inputs(
            self.inputs, others, FileColumn(table, self.positions).should_list if table.files else None
        )
        return inputs, from_table(table, self.positions, inputs.files)
