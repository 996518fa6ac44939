"""Lay out isolation valves by a rule of thumb, or take them from the model."""

from collections import defaultdict

import numpy as np

from wdsopt.backup.segments import IsolationValve, ValveLayout
from wdsopt.errors import InputError
from wdsopt.network.model import LinkKind, Network

#: What the page calls each rule, by its name on the command line.
VALVE_RULES = {
    "crossings": "All pipes but one, where three or more meet",
    "n-1": "All pipes but one, at every node",
    "both-ends": "Both ends of every pipe",
    "from-model": "The model's own throttle valves (TCVs)",
}


def valves_by_rule(network: Network, rule: str) -> ValveLayout:
    """Place isolation valves by a rule of thumb, or take them from the model.

    Where a rule leaves one pipe at a node without a valve, it is the first of the widest.

    Parameters
    ----------
    network
        The network to place them in.
    rule
        "crossings" for all pipes but one where three or more meet, "n-1" for all pipes but one at
        every node, "both-ends" for both ends of every pipe, or "from-model" for the model's
        throttle control valves (TCVs) that have no control.

    Returns
    -------
    ValveLayout
        The valves, for `BackupProblem`.

    Raises
    ------
    InputError
        If the rule is unknown.
    """
    if rule not in VALVE_RULES:
        raise InputError(f"There is no valve rule '{rule}'. Choose {', '.join(VALVE_RULES)}.")
    links, pipes_at = network.links, defaultdict(list)
    if rule == "from-model":  # a TCV with a control regulates, and does not isolate
        gates = np.flatnonzero((links.kind == LinkKind.TCV) & ~links.is_controlled)
        own = (IsolationValve(links.ids[v], network.nodes.ids[links.start[v]]) for v in gates)
        return ValveLayout(tuple(own), ("The model's TCVs were taken as its isolation valves.",))
    for link in np.flatnonzero(links.is_pipe).tolist():
        pipes_at[int(links.start[link])].append(link)
        pipes_at[int(links.end[link])].append(link)
    places = []
    for node, pipes in pipes_at.items():
        if rule != "both-ends":
            pipes.remove(max(pipes, key=lambda pipe: links.diameter_m[pipe]))
        if rule != "crossings" or len(pipes) >= 2:
            places += [(pipe, node) for pipe in pipes]
    valves = (IsolationValve(links.ids[p], network.nodes.ids[n]) for p, n in sorted(places))
    note = f"Isolation valves were placed by a rule: {VALVE_RULES[rule].lower()}."
    return ValveLayout(tuple(valves), (note,))
