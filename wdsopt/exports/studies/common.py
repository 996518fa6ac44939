"""Parts of the report data that several studies share."""

from collections import Counter
from typing import Any

from wdsopt.exports.report_data import Column
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.check import DesignCheck
from wdsopt.network.model import Network
from wdsopt.units import Quantity
from wdsopt.wording import counted


def not_met(check: DesignCheck) -> str:
    """Count the places where a check fails, as a headline: ``Not met at 3 junctions``."""
    if not check.solved:
        return "Not met: EPANET could not balance the network"
    places = {(finding.limit.noun, finding.element) for finding in check.violations}
    nouns = Counter("junction" if noun == "node" else noun for noun, _ in places)
    return f"Not met at {' and '.join(counted(n, noun) for noun, n in sorted(nouns.items()))}"


def failing_nodes(check: DesignCheck) -> tuple[str, ...]:
    """The nodes that break a limit, for a map to mark."""
    return tuple(one.element for one in check.violations if not one.limit.is_on_link)


def pressure_columns(
    run: Simulation, network: Network, title: str = "{} pressure"
) -> tuple[Column, Column]:
    """The lowest and highest pressure at the junctions of `network`, to which `run` may add."""
    pressure_m = run.pressure_m[:, : network.nodes.junction_count]
    return (
        Column(title.format("Lowest"), pressure_m.min(axis=0), Quantity.PRESSURE),
        Column(title.format("Highest"), pressure_m.max(axis=0), Quantity.PRESSURE),
    )


def check_record(check: DesignCheck) -> dict[str, Any]:
    """Return a check's violations and warnings, for result.json."""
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
