"""Check a design that the user gives: typed, in a table, or written into an .inp file."""

from collections.abc import Mapping

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.reading import read_network
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE
from wdsopt.network.decoding import FileSource, open_file
from wdsopt.network.model import Network
from wdsopt.network.tables import PIPE_ID, WantedColumn, read_table
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.roles import Role
from wdsopt.sizing.result import CheckedDesign, checked_design
from wdsopt.units import Quantity
from wdsopt.wording import name_some

_DIAMETER = WantedColumn("Diameter", (r"new diam\w*", r"diam\w*", "size", "d"), required=True)
_ROUNDING = 0.005  # 305 mm stands for 12 in


def check_design(problem: SizingProblem, diameters_m: Mapping[str, float]) -> CheckedDesign:
    """Price a design and check it with EPANET.

    Parameters
    ----------
    problem
        The network, the catalogue, the limits and the pipes that may change.
    diameters_m
        The catalogue diameter of each pipe, by id, to within 0.5 %. For a duplicated pipe, give the
        diameter of the new parallel pipe, or 0 for none. A pipe that is not named stays as it is
        today.

    Returns
    -------
    CheckedDesign
        The cost, the changed network and what EPANET found.

    Raises
    ------
    InputError
        If a pipe is unknown, a fixed pipe is changed, a group has several sizes, an unsized pipe
        has no diameter, or a diameter is not among the pipe's options.
    """
    space = problem.space
    links, units = space.base.links, space.base.units
    diameters_m = {links.index.spelling(pipe): size for pipe, size in diameters_m.items()}
    given_links = links.find_pipes(diameters_m, "The design")
    for link in given_links[space.roles[given_links] == Role.FIXED]:
        if not np.isclose(diameters_m[links.ids[link]], links.diameter_m[link], _ROUNDING):
            raise InputError(f"The design changes pipe {links.ids[link]}, which is fixed.")
    design = np.zeros(len(space.members), DESIGN_DTYPE)
    for decision, (members, options) in enumerate(zip(space.members, space.options, strict=True)):
        pipes = [links.ids[link] for link in members]
        given = {diameters_m[pipe] for pipe in pipes if pipe in diameters_m}
        if len(given) > 1:
            raise InputError(f"The design gives the group {name_some(pipes)} several sizes.")
        is_sized = space.roles[members[0]] == Role.SIZED
        if not given and links.is_placeholder[members].any():
            raise InputError(f"The design gives no diameter for pipe {pipes[0]}.")
        kept_m = links.diameter_m[members[0]] * is_sized
        wanted_m = given.pop() if given else kept_m
        offered_m = np.array(
            [
                kept_m if size is None else space.catalogue.sizes[size].diameter_m
                for _, size in options
            ]
        )
        design[decision] = option = np.abs(offered_m - wanted_m).argmin()
        if not abs(offered_m[option] - wanted_m) <= _ROUNDING * wanted_m:
            unit = units[Quantity.DIAMETER]
            raise InputError(
                f"Pipe {pipes[0]}: {unit.format(wanted_m, 1)} is not one of its catalogue sizes. "
                f"The nearest is {unit.format(offered_m[option], 1)}."
            )
    return checked_design(problem, design)


def read_design(source: FileSource, problem: SizingProblem) -> dict[str, float]:
    """Read diameters in metres from a table of pipes and diameters, or from an .inp file."""
    file, network = open_file(source), problem.network
    if ".inp" in file.name.lower():
        return _diameters_in(read_network(file), problem)
    table = read_table(file, _DIAMETER, PIPE_ID, orders=[(PIPE_ID, _DIAMETER)])
    pipes = table.ids(PIPE_ID, set(network.links.pipe_ids), "pipe")
    diameters_m = table.amounts(_DIAMETER, Quantity.DIAMETER, network.units)
    return {p: float(d) for p, d in zip(pipes, diameters_m, strict=True) if p and np.isfinite(d)}


def _diameters_in(designed: Network, problem: SizingProblem) -> dict[str, float]:
    today, links = problem.network.links, designed.links

    def ends(link: int) -> frozenset[str]:
        return frozenset(designed.nodes.ids[end[link]] for end in (links.start, links.end))

    new = (link for link, name in enumerate(links.ids) if name not in today.index)
    twins = {ends(link): link for link in new if links.is_pipe[link] and links.is_open[link]}
    diameters_m = {}
    for pipe, link in zip(
        today.pipe_ids, links.find_pipes(today.pipe_ids, designed.name), strict=True
    ):
        own = today.index[pipe]
        role, diameter_m = problem.space.roles[own], float(links.diameter_m[link])
        if role & Role.DUPLICATED and ends(link) in twins:
            diameters_m[pipe] = float(links.diameter_m[twins.pop(ends(link))])
        elif role == Role.SIZED or not np.isclose(diameter_m, today.diameter_m[own]):
            diameters_m[pipe] = diameter_m
    return diameters_m
