"""Static traffic assignment by FW-VIP.

result = tap.solve(tap.load("network.yaml"))
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tap.analysis.appraisal import Appraisal as Appraisal
    from tap.analysis.appraisal import appraise as appraise
    from tap.analysis.counts.fit import CountFit as CountFit
    from tap.analysis.select_link import SelectLink as SelectLink
    from tap.analysis.sensitivity.effects import Gradient as Gradient
    from tap.analysis.sensitivity.effects import Sensitivity as Sensitivity
    from tap.analysis.skims import Skims as Skims
    from tap.assignment import solve as solve
    from tap.checks.validation import Validation as Validation
    from tap.checks.validation import validate as validate
    from tap.checks.verdict import Verdict as Verdict
    from tap.engine.driver import Iteration as Iteration
    from tap.errors import InputError as InputError
    from tap.flow_check import check as check
    from tap.formats.convert import Conversion as Conversion
    from tap.formats.convert import convert as convert
    from tap.formats.convert import from_networkx as from_networkx
    from tap.formats.convert import to_networkx as to_networkx
    from tap.formats.load import load as load
    from tap.model.network import Network as Network
    from tap.model.path_problem import PathProblem as PathProblem
    from tap.model.street_search import streets as streets
    from tap.report.write import write_report as write_report
    from tap.results.result import PathFlow as PathFlow
    from tap.results.result import Result as Result
    from tap.results.result import Spread as Spread
    from tap.studies.calibration.result import Calibration as Calibration
    from tap.studies.calibration.run import calibrate as calibrate
    from tap.studies.comparison import Comparison as Comparison
    from tap.studies.comparison import MethodOutcome as MethodOutcome
    from tap.studies.comparison import compare as compare
    from tap.studies.demand.run import TripMatrix as TripMatrix
    from tap.studies.demand.run import demand as demand
    from tap.studies.scenarios.run import Batch as Batch
    from tap.studies.scenarios.run import batch as batch

__version__ = "0.3.0"

# Each name's module is imported on first use, so that `tap --help` starts at once.
_HOMES = {
    "Appraisal": "tap.analysis.appraisal",
    "Batch": "tap.studies.scenarios.run",
    "Calibration": "tap.studies.calibration.result",
    "Comparison": "tap.studies.comparison",
    "Conversion": "tap.formats.convert",
    "CountFit": "tap.analysis.counts.fit",
    "Gradient": "tap.analysis.sensitivity.effects",
    "InputError": "tap.errors",
    "Iteration": "tap.engine.driver",
    "MethodOutcome": "tap.studies.comparison",
    "Network": "tap.model.network",
    "PathFlow": "tap.results.result",
    "PathProblem": "tap.model.path_problem",
    "Result": "tap.results.result",
    "SelectLink": "tap.analysis.select_link",
    "Sensitivity": "tap.analysis.sensitivity.effects",
    "Skims": "tap.analysis.skims",
    "Spread": "tap.results.result",
    "TripMatrix": "tap.studies.demand.run",
    "Validation": "tap.checks.validation",
    "Verdict": "tap.checks.verdict",
    "appraise": "tap.analysis.appraisal",
    "batch": "tap.studies.scenarios.run",
    "calibrate": "tap.studies.calibration.run",
    "check": "tap.flow_check",
    "compare": "tap.studies.comparison",
    "convert": "tap.formats.convert",
    "demand": "tap.studies.demand.run",
    "from_networkx": "tap.formats.convert",
    "load": "tap.formats.load",
    "solve": "tap.assignment",
    "streets": "tap.model.street_search",
    "to_networkx": "tap.formats.convert",
    "validate": "tap.checks.validation",
    "write_report": "tap.report.write",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "vi":
        return import_module("tap.vi")
    if name not in _HOMES:
        raise AttributeError(f"module 'tap' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "vi"]
