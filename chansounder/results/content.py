"""What a section of the report is made of. All text is plain: whoever writes it out does the escaping."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Column = Sequence[Any] | np.ndarray


@dataclass(frozen=True, eq=False)
class Table:
    """Saved as `<name>.csv`, where the tables of one name from all captures are joined under a `capture` column.

    A column's name ends in its unit, as in `delay_spread_ns`, from which the report makes its heading.
    """

    name: str
    caption: str
    columns: Mapping[str, Column]
    shows_empty: bool = False
    """The report leaves out columns that hold no number, unless their dashes tell something."""

    @classmethod
    def of_rows(cls, name: str, caption: str, rows: Iterable[Mapping[str, Any]], shows_empty: bool = False) -> Self:
        listed = list(rows)
        names = dict.fromkeys(key for row in listed for key in row)
        return cls(name, caption, {key: [row.get(key) for row in listed] for key in names}, shows_empty)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))


@dataclass(frozen=True, eq=False)
class Plot:
    """Saved as `<name>.pdf` and shown in the report. `draw` fills an empty figure, if figures are wanted."""

    name: str
    caption: str
    draw: Callable[["Figure"], object]
    wide: bool = False
    """Two journal columns instead of one."""
    height_in: float = 2.5


@dataclass(frozen=True, eq=False)
class Picture:
    """A plot once it is drawn."""

    name: str
    caption: str
    wide: bool
    png: bytes
    pdf: bytes


@dataclass(frozen=True, eq=False)
class Section:
    """A title over paragraphs, plots and tables."""

    title: str
    blocks: Sequence[str | Plot | Picture | Table]
