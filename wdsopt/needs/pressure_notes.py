"""Tell the user at which junctions the pressure limits are waived or overridden."""

from collections.abc import Callable, Iterator

import numpy as np

from wdsopt.hydraulics.measures import Measure
from wdsopt.needs import rules
from wdsopt.needs.definition import Needs
from wdsopt.needs.today import Today
from wdsopt.network.connectivity import unsupplied_notes
from wdsopt.network.model import Network
from wdsopt.units import Quantity
from wdsopt.wording import named


def pressure_notes(
    network: Network, needs: Needs, run_today: Callable[[], Today | None]
) -> Iterator[str]:
    """Yield the notes. `run_today` simulates the network, and is called only if a note needs it."""
    yield from unsupplied_notes(network)
    spared = needs.limits.spared_junctions(network)
    show = network.units[Quantity.PRESSURE].format
    if spared.any():
        note = "Pressure limits hold at junctions with demand"
        if today := run_today():
            lowest_m = network.pressure_at(today.of(Measure.LOWEST_HEAD))
            low = np.flatnonzero(spared & (rules.suction_floor_m(lowest_m) < 0))
            note += "; the others are only kept from going negative"
            if len(low := low[np.isfinite(lowest_m[low])]):
                ids = (network.nodes.ids[node] for node in low[lowest_m[low].argsort()])
                note += (
                    f", but for {named('junction', ids)}: as low as "
                    f"{show(lowest_m[low].min())} today, and allowed "
                    f"{show(rules.SUCTION_ALLOWANCE_M)} less"
                )
        yield f"{note}."
    required_m = network.options.required_pressure_m
    minima_m = (
        case.min_pressure_m for case in needs.loading_cases if case.min_pressure_m is not None
    )
    if required_m > min((needs.limits.min_pressure_m, *minima_m)):
        yield (
            f"The file's demands are pressure-driven, and need {show(required_m)} to be met in "
            "full. That governs where a minimum pressure is lower."
        )
