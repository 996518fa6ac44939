"""What the report and the workbook both say about a result."""

import re
from importlib.metadata import version

from wdsopt.exports.report_data import ReportData
from wdsopt.search.progress import Ending

_ENDINGS = {
    Ending.FINISHED: "Finished",
    Ending.STOPPED: "Stopped early, with the best so far",
    Ending.INFEASIBLE: "Found nothing that meets the limits",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace control characters and undecodable bytes, which HTML and .xlsx cannot hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def search_facts(report_data: ReportData) -> list[tuple[str, str]]:
    """List the method, seed, effort and ending, as labels and texts."""
    result = report_data.result
    return [
        ("Method", result.method),
        *([] if result.seed is None else [("Seed", str(result.seed))]),
        ("Evaluations", f"{result.evaluations:,}"),
        ("Search time", f"{result.seconds:,.1f} s"),
        ("Ending", _ENDINGS[result.ending]),
        ("Made with", f"wdsopt {version('wdsopt')} and EPANET 2.2"),
    ]


def setting_facts(report_data: ReportData) -> list[tuple[str, str]]:
    """List the settings by the names that `--set` takes, so that the run can be repeated."""
    return [(name, str(value)) for name, value in report_data.result.settings.items()]


def engine_warnings(report_data: ReportData) -> list[str]:
    """List EPANET's warnings for each mapped network."""
    return [
        f"{state.title}: {warning}"
        for state in report_data.maps
        for warning in state.simulation.warnings
    ]
