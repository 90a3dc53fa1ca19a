"""The findings, sections and setbacks of all the analyses, gathered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from chansounder.results.content import Picture, Plot, Section, Table
from chansounder.results.findings import Findings, Setback
from processing.base.notices import Notice, as_notice


@dataclass(eq=False)
class Chapter:
    """What the analyses made of one capture, or of all together."""

    simulated: bool
    findings: dict[str, Findings] = field(default_factory=dict)
    """By the analysis's name, without their sections."""
    sections: list[Section] = field(default_factory=list)
    setbacks: dict[str, Setback] = field(default_factory=dict)

    @property
    def tables(self) -> list[Table]:
        shown = [block for section in self.sections for block in section.blocks if isinstance(block, Table)]
        return [*shown, *(table for found in self.findings.values() for table in found.tables if table not in shown)]

    @property
    def pictures(self) -> list[Picture]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Picture)]

    @property
    def summary(self) -> dict[str, float | int | str]:
        return {key: value for found in self.findings.values() for key, value in found.summary.items()}

    @property
    def doubts(self) -> dict[str, str]:
        return {key: words for found in self.findings.values() for key, words in found.doubts.items()}

    @property
    def faults(self) -> dict[str, Setback]:
        return {name: setback for name, setback in self.setbacks.items() if setback.is_fault}

    @property
    def warnings(self) -> list[Notice]:
        failed = [setback.reason.prefixed(f"{name} is missing. ") for name, setback in self.faults.items()]
        return [*(as_notice(warning) for found in self.findings.values() for warning in found.warnings), *failed]

    def add(self, name: str, step: Callable[[], Findings]) -> None:
        try:
            findings = step()
        except Exception as error:
            self.setbacks[name] = Setback.of(error)
        else:
            self.sections += findings.sections
            self.findings[name] = replace(findings, sections=())

    @property
    def plots(self) -> list[Plot]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Plot)]

    def replace_plots(self, drawn: Mapping[Plot, Picture | Setback]) -> None:
        """Put each plot's picture in its place. A plot without one is dropped."""
        self.setbacks |= {f"The figure {plot.name}": each for plot, each in drawn.items() if isinstance(each, Setback)}
        for index, section in enumerate(self.sections):
            blocks = [drawn.get(block) if isinstance(block, Plot) else block for block in section.blocks]
            self.sections[index] = Section(section.title, [b for b in blocks if isinstance(b, str | Table | Picture)])
