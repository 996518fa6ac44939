"""The report data of a sized network."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdsopt.changes.catalogue import Catalogue
from wdsopt.examples.sizing import has_made_up_sizes, published_cost_of
from wdsopt.exports.report_data import Column, MapState, ReportData, Table
from wdsopt.exports.studies.common import check_record, failing_nodes, not_met, pressure_columns
from wdsopt.needs.check import solve_conditions
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.roles import Role
from wdsopt.sizing.problem.space import Action
from wdsopt.sizing.result import CheckedDesign, SizingResult
from wdsopt.units import Quantity, Units
from wdsopt.wording import counted

_SAME_COST_SHARE = 5e-5  # published costs are rounded
_ROLE_WORDS = {
    Role.SIZED: "to size",
    Role.DUPLICATED: "may be duplicated",
    Role.REPLACEABLE: "may be replaced",
}


def sizing_report_data(result: SizingResult, units: Units) -> ReportData:
    problem, check = result.problem, result.check
    return ReportData(
        study="size",
        title="Reinforcement" if problem.is_reinforcement else "Pipe sizing",
        result=result,
        units=units,
        headline=design_headline(result),
        verdict=result.verdict(units),
        inputs=tuple(sizing_inputs(problem)),
        record={
            "cost": result.cost,
            "pipe_cost": result.pipe_cost,
            "energy_cost": result.energy_cost,
            "meets_the_rest": result.meets_the_rest,
            "purposes": {
                pipe: {"kind": kind, "id": name} for pipe, (kind, name) in result.purposes.items()
            },
            "engine": result.engine,
            "original_cost": problem.space.present_cost,
            "diameters_m": result.diameters_m,
            "pressure_margin_m": check.tightest.margin if check.tightest else None,
            **check_record(check),
            "obstacles": [
                {
                    "reason": obstacle.reason,
                    "limit": obstacle.worst.limit,
                    "ids": obstacle.elements,
                    "culprits": obstacle.culprits,
                    "certain": obstacle.certain,
                }
                for obstacle in result.obstacles
            ],
        },
        network=result.network,
        tables=design_tables(result, units),
        maps=design_maps(result),
        objective="Cost",
    )


def design_headline(design: CheckedDesign) -> str:
    """State a design's cost in one line, or where it fails. A design that fails has no price."""
    if design.feasible:
        return _cost_headline(design)
    if isinstance(design, SizingResult) and design.meets_the_rest:
        return f"{not_met(design.check)}. The rest is met at a cost of {design.cost:,.0f}"
    return not_met(design.check)


def _cost_headline(design: CheckedDesign) -> str:
    """State a feasible design's cost, against the published or today's cost if there is one."""
    headline = f"Cost {design.cost:,.0f}"
    if (factor := design.problem.network.demand_case.factor) != 1:
        headline += f" at {factor:g} times the demand"
    present = design.problem.space.present_cost
    if design.problem.energy:
        parts = f"{design.pipe_cost:,.0f} for pipes and {design.energy_cost:,.0f} for pumping"
        return f"{headline}: {parts}{_against_today(design)}"
    if published := published_cost_of(design.problem):
        change = design.cost / published - 1
        gap = f"{abs(change):.2%} {'above' if change > 0 else 'below'}"
        relation = "level with" if abs(change) < _SAME_COST_SHARE else gap
        return f"{headline}, {relation} the best published cost ({published:,.0f})"
    if design.problem.is_reinforcement:
        return f"{headline}: {_works(design)}"
    if not present or has_made_up_sizes(design.problem.network):
        return headline
    if design.network.source == design.problem.space.base.source:
        return f"{headline}: nothing cheaper than today's sizes was found"
    change = design.cost / present - 1
    return f"{headline}, {abs(change):.1%} {'above' if change > 0 else 'below'} today's sizes"


def _against_today(design: CheckedDesign) -> str:
    problem, pipes = design.problem, design.problem.space.present_cost
    if not problem.loadings.has_today:
        return ""
    pumping = problem.cost_per_kwh * problem.loadings.energy_today_kwh
    return f" (today: {pipes:,.0f} and {pumping:,.0f})" if pipes else f" (today: {pumping:,.0f})"


def _works(design: CheckedDesign) -> str:
    actions = Counter(one.action for one in design.problem.space.chosen(design.design).values())
    parts = [
        f"{counted(actions[action], 'pipe')} {action}d"
        for action in (Action.REPLACE, Action.DUPLICATE)
        if actions[action]
    ]
    return " and ".join(parts) or "nothing needs changing"


def sizing_inputs(problem: SizingProblem) -> Iterator[tuple[str, str]]:
    """Describe the inputs of a sizing problem that are no declared options."""
    yield "Catalogue", f"{problem.catalogue.name}: {counted(len(problem.catalogue), 'size')}"
    roles = problem.space.roles
    counts = {words: int((roles & role > 0).sum()) for role, words in _ROLE_WORDS.items()}
    yield "Pipes", "; ".join(f"{counted(n, 'pipe')} {words}" for words, n in counts.items() if n)
    if problem.groups:
        yield "Groups that share a size", f"{len(problem.groups):,}"
    if problem.price_factors:
        yield "Pipes with a price factor", f"{len(problem.price_factors):,}"
    if problem.network.times.duration_s:
        yield "Limits were held", "at all times" if problem.loadings.whole_period else "at the peak"


def design_maps(design: CheckedDesign) -> tuple[MapState, ...]:
    """Return the states before and after at peak demand. An unsized network has no before."""
    after = design.check.simulation
    low = failing_nodes(design.check)
    state = MapState("After", after, after.peak_step, low, limits=design.problem.limits)
    if design.problem.is_reinforcement and not low:
        state = replace(state, marked_links=tuple(design.diameters_m), mark_label="New pipe")
    maps = (state,)
    if design.problem.network.is_unsized:
        return maps
    problem = design.problem
    before = solve_conditions(problem.loadings.conditions(problem.space.base)[:1])[0].simulation
    return (MapState("Before", before, before.peak_step), *maps)


def design_tables(design: CheckedDesign, units: Units) -> tuple[Table, ...]:
    return (
        *([_changes(design)] if design.problem.is_reinforcement else ()),
        _pipes(design),
        _junctions(design),
        _bill_of_quantities(design, units),
        catalogue_table(design.problem.catalogue, units),
    )


def catalogue_table(catalogue: Catalogue, units: Units) -> Table:
    columns = (
        Column("Diameter", catalogue.diameters_m, Quantity.DIAMETER),
        _unit_costs(catalogue.costs_per_m, units),
        Column("Name", [size.name or size.nominal for size in catalogue.sizes]),
    )
    return Table("prices", "Catalogue", columns)


def _unit_costs(costs_per_m: np.ndarray, units: Units) -> Column:
    length = units[Quantity.LENGTH]
    return Column(f"Unit cost (per {length.label})", costs_per_m * length.si, decimals=4)


def _pipes(design: CheckedDesign) -> Table:
    space, run = design.problem.space, design.check.simulation
    links, chosen = space.base.links, space.chosen(design.design)
    rows = list(chosen)
    sizes = [None if size is None else space.catalogue.sizes[size] for _, size in chosen.values()]
    solved = [run.network.links.index[links.ids[link]] for link in rows]
    kept = space.kept_costs_per_m[rows]
    bought = (
        np.array([size.cost_per_m if size else np.nan for size in sizes]) * space.price_factor[rows]
    )
    unit_costs = np.where(np.isnan(bought), kept, bought)
    before_m = np.where(links.is_placeholder, np.nan, links.diameter_m)[rows]
    columns = (
        Column("Pipe", [links.ids[link] for link in rows]),
        Column("Action", [option.action for option in chosen.values()]),
        Column("Length", links.length_m[rows], Quantity.LENGTH, 1),
        Column("Diameter before", before_m, Quantity.DIAMETER),
        Column("New diameter", [size and size.diameter_m for size in sizes], Quantity.DIAMETER),
        Column("Cost", unit_costs * links.length_m[rows]),
        Column("Highest velocity", run.velocity_ms.max(axis=0)[solved], Quantity.VELOCITY),
    )
    return Table("pipes", "Pipes", columns, element="link")


def _changes(design: CheckedDesign) -> Table:
    """The rows of the pipes that a reinforcement lays, with what each is for."""
    pipes, actions, *others = _pipes(design).columns[:-1]
    rows = [row for row, action in enumerate(actions.values) if action is not Action.KEEP]
    columns = [
        replace(one, values=[one.values[row] for row in rows]) for one in (pipes, actions, *others)
    ]
    purposes = getattr(design, "purposes", {})
    needs = [" ".join(purposes.get(pipe, ())) for pipe in columns[0].values]
    return Table("changes", "Pipes to lay", (*columns, Column("Needed for", needs)), element="link")


def _junctions(design: CheckedDesign) -> Table:
    run = design.check.simulation
    nodes = run.network.nodes
    low_m, _ = design.problem.limits.pressures_m(run.network)
    columns = (
        Column("Junction", nodes.junction_ids),
        Column("Elevation", nodes.elevation_m[: nodes.junction_count], Quantity.LENGTH),
        *pressure_columns(run, run.network),
        Column("Minimum allowed", low_m, Quantity.PRESSURE),
    )
    return Table("junctions", "Junctions", columns, element="node")


def _bill_of_quantities(design: CheckedDesign, units: Units) -> Table:
    space = design.problem.space
    links, catalogue = space.base.links, space.catalogue
    lengths: dict[tuple[float, float, str], list[float]] = defaultdict(list)
    for link, (_, size) in space.chosen(design.design).items():
        if size is not None:
            bought = catalogue.sizes[size]
            price = bought.cost_per_m * space.price_factor[link]
            item = bought.diameter_m, price, bought.name or bought.nominal or "Pipe"
            lengths[item].append(links.length_m[link])
        elif price := space.kept_costs_per_m[link]:
            lengths[links.diameter_m[link], price, "Today's size"].append(links.length_m[link])
    items = sorted(lengths)
    length_m = np.array([sum(lengths[item]) for item in items])
    unit_costs = np.array([price for _, price, _ in items])
    columns = (
        Column("Item", [name for _, _, name in items]),
        Column("Diameter", [diameter_m for diameter_m, _, _ in items], Quantity.DIAMETER),
        Column("Pipes", [len(lengths[item]) for item in items], decimals=0),
        Column("Length", length_m, Quantity.LENGTH, 1),
        _unit_costs(unit_costs, units),
        Column("Cost", unit_costs * length_m),
    )
    return Table("bill_of_quantities", "Bill of quantities", columns)
