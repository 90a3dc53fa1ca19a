"""The registry of scans."""

from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from acquisition.campaign.section import KeyProblem, suggest
from acquisition.scans.circle import CircleScan
from acquisition.scans.cube import CubeScan
from acquisition.scans.line import LineScan
from acquisition.scans.rda import RdaScan
from acquisition.scans.single import SingleScan
from acquisition.scans.table import TableScan
from acquisition.scans.ura import UraScan

_Scans = UraScan | LineScan | CircleScan | CubeScan | RdaScan | TableScan | SingleScan

_KINDS = [get_args(section.model_fields["kind"].annotation)[0] for section in get_args(_Scans)]


def _check_kind(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    if "kind" not in given:
        raise KeyProblem(f"'kind' is missing. Choose from {', '.join(_KINDS)}")
    kind = str(given["kind"]).lower()
    if kind not in _KINDS:
        raise KeyProblem(f"{given['kind']!r} is not a kind of scan. {suggest(kind, _KINDS)}", "kind")
    return given | {"kind": kind}


AnyScan = Annotated[_Scans, Field(discriminator="kind"), BeforeValidator(_check_kind)]
