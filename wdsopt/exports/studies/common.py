"""What several studies hand on in the same form."""

from typing import Any

from wdsopt.checking.check import DesignCheck
from wdsopt.network.model import Network
from wdsopt.wording import counted


def network_input(network: Network) -> tuple[str, str]:
    nodes, links = counted(len(network.nodes), "node"), counted(len(network.links), "link")
    return "Network", f"{network.name}: {nodes}, {links}"


def check_record(check: DesignCheck) -> dict[str, Any]:
    violations = [
        {
            "limit": finding.limit,
            "id": finding.element,
            "value_si": finding.value,
            "bound_si": finding.bound,
            "when": finding.when,
        }
        for finding in check.violations
    ]
    return {"violations": violations, "check_warnings": check.warnings}
