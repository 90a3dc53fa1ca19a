"""The status registers in which a source reports that it is unlocked or unlevelled."""

from collections.abc import Mapping

from drivers.core.errors import PassingFault
from drivers.scpi.link import ScpiLink

UNLEVELLED = "is unlevelled: it cannot hold its power at this frequency. If that persists, lower the band's power"


class SourceFault(PassingFault):
    def __init__(self, name: str, troubles: list[str]) -> None:
        super().__init__(f"{name} {'; and it '.join(troubles)}.")
        self.only_unlevelled = troubles == [UNLEVELLED]


class Health:
    """`meanings[register][bit]` goes on from the instrument's name, as in "is unlocked"."""

    def __init__(self, link: ScpiLink, meanings: Mapping[str, Mapping[int, str]]) -> None:
        self._link = link
        # The event register remembers a lapse in mid-sweep that is over by the time of asking.
        wanted = {f"{register}:{part}?": bits for register, bits in meanings.items() for part in ("COND", "EVEN")}
        self._meanings = {query: bits for query, bits in wanted.items() if link.ask_if_known(query) is not None}
        self.queries = tuple(self._meanings)
        self.unavailable = [query for query in wanted if query not in self._meanings]

    def check_now(self) -> None:
        """Judge the present state, and forget earlier lapses, such as those of switching on."""
        if self.queries:
            answers = zip(self.queries, self._link.ask(*self.queries), strict=True)
            self.judge([answer if query.endswith("COND?") else "0" for query, answer in answers])

    def judge(self, answers: list[str]) -> None:
        """Raises SourceFault if the answers to `queries` tell of trouble."""
        troubles = {
            meaning: None
            for query, answer in zip(self.queries, answers, strict=True)
            for bit, meaning in self._meanings[query].items()
            if int(self._link.number_in(answer, query)) & bit
        }
        if troubles:
            raise SourceFault(self._link.name, list(troubles))
