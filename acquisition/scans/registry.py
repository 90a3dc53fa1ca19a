"""The scans, by the `kind` that a campaign gives."""

import functools
import operator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator

from acquisition.keys.section import KeyProblem, suggest
from acquisition.scans.plugin import adopt
from acquisition.scans.scan import ScanSection
from drivers.core.registry import Registry

SCANS = Registry[type[ScanSection]](
    "scan",
    {
        "ura": "acquisition.scans.ura:UraScan",
        "line": "acquisition.scans.line:LineScan",
        "circle": "acquisition.scans.circle:CircleScan",
        "cube": "acquisition.scans.cube:CubeScan",
        "rda": "acquisition.scans.rda:RdaScan",
        "table": "acquisition.scans.table:TableScan",
        "single": "acquisition.scans.single:SingleScan",
    },
    adopt,
)


def _of_its_kind(given: Any, validate_built_in: ValidatorFunctionWrapHandler, info: ValidationInfo) -> ScanSection:
    if not isinstance(given, dict):
        return validate_built_in(given)
    if "kind" not in given:
        raise KeyProblem(f"'kind' is missing. Choose from {', '.join(SCANS.names())}")
    if (kind := SCANS.spelled(str(given["kind"]))) is None:
        advice = suggest(str(given["kind"]), SCANS.names())
        raise KeyProblem(f"{given['kind']!r} is not a kind of scan. {advice}", "kind")
    return SCANS[kind].model_validate(given | {"kind": kind}, context=info.context)


if TYPE_CHECKING:
    AnyScan = ScanSection
else:  # the union is what the campaign reference and the JSON Schema list
    _BuiltIn = functools.reduce(operator.or_, map(SCANS.built_in, SCANS.built_in_names))
    AnyScan = Annotated[_BuiltIn, Field(discriminator="kind"), WrapValidator(_of_its_kind)]
