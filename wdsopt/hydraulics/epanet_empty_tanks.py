"""Make EPANET shut the links of empty tanks in an event.

EPANET 2.2 shuts such a link only if it loses 0.15 mm of head, and of two tanks that a link joins it
looks at one. So the link is throttled for a further solve, and EPANET then holds it shut for as
long as it would drain. Closing it outright fails for a check valve, and controls can undo it.
"""

import numpy as np

from wdsopt.compiled import inline_kernel, inner_kernel
from wdsopt.hydraulics.compiled_calls import Toolkit, link_value, set_link
from wdsopt.hydraulics.epanet_measuring import MeasuredModel, read_tanks
from wdsopt.hydraulics.jobs import Job
from wdsopt.hydraulics.library import LinkState, LinkValue
from wdsopt.hydraulics.stepping import gives_what_it_lacks
from wdsopt.network.model import LinkKind, Network

NO_LOSS = 1e-300  # EPANET refuses to set a minor loss of zero
_THROTTLE = 2e6  # m²/s²: over the velocity squared, a loss coefficient that takes 100 km of head
_TRICKLE_M3S = 1e-6  # throttling less than this would make the matrix singular
#: `away` is the sign of a flow out of the tank. `usual_loss` is below zero unless it is throttled.
OUTLET = np.dtype([("link", "i8"), ("tank", "i8"), ("away", "f8"), ("usual_loss", "f8")])


def tank_outlets(network: Network) -> np.ndarray:
    """The pipes and valves at each tank. EPANET itself stops a pump that draws on an empty one."""
    links = network.links
    outlets = [
        (link, number, away, -1.0)
        for number, tank in enumerate(network.tanks)
        for ends, away in ((links.start, 1.0), (links.end, -1.0))
        for link in np.flatnonzero((ends == tank.node) & (links.kind != LinkKind.PUMP))
    ]
    return np.array(outlets, OUTLET)


@inline_kernel
def _set_loss(api: Toolkit, model: MeasuredModel, link: int, loss: float) -> None:
    if model.link_kind[link] == LinkKind.TCV.value:
        set_link(api, link, LinkValue.SETTING.value, loss)
    else:
        set_link(api, link, LinkValue.MINOR_LOSS.value, max(loss, NO_LOSS))


@inline_kernel
def _usual_loss(api: Toolkit, model: MeasuredModel, job: Job, link: int) -> float:
    if model.link_kind[link] == LinkKind.TCV.value:
        setting = link_value(api, link, LinkValue.SETTING.value)
        if setting or link_value(api, link, LinkValue.STATE.value) == LinkState.ACTIVE.value:
            return setting
    loss = model.minor_loss[link]
    for column in range(len(job.throttled)):
        if job.throttled[column] == link:
            loss += job.added_loss[job.cursor[0].variant, column]
    return loss


@inner_kernel
def release_outlets(api: Toolkit, model: MeasuredModel, outlets: np.ndarray) -> None:
    """Undo the throttles."""
    for outlet in outlets:
        if outlet.usual_loss >= 0:
            _set_loss(api, model, outlet.link, outlet.usual_loss)
            outlet.usual_loss = -1.0


@inner_kernel
def throttle_outlets(api: Toolkit, model: MeasuredModel, job: Job, outlets: np.ndarray) -> bool:
    """Throttle the links that drain an empty tank, and return whether to solve again."""
    read_tanks(api, model)
    is_stale = False
    for number, outlet in enumerate(outlets):
        link = outlet.link
        is_draining = gives_what_it_lacks(model.tanks[outlet.tank])
        if not is_draining and outlet.usual_loss < 0:
            continue
        outflow_m3s = outlet.away * link_value(api, link, LinkValue.FLOW.value) * model.flow_unit
        if is_draining and outflow_m3s > _TRICKLE_M3S:
            if outlet.usual_loss < 0:
                outlet.usual_loss = _usual_loss(api, model, job, link)
            speed_ms = link_value(api, link, LinkValue.VELOCITY.value) * model.metre
            _set_loss(api, model, link, _THROTTLE / speed_ms**2)
            is_stale = True
        elif outflow_m3s < 0 <= outlet.usual_loss:  # a control has started a pump, which fills it
            release_outlets(api, model, outlets[number : number + 1])
            is_stale = True
    return is_stale
