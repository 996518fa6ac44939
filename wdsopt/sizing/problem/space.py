"""The decisions of a sizing problem, their options and costs, and the network a design gives."""

import math
from collections.abc import Mapping
from dataclasses import replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wdsopt.changes.catalogue import NOMINAL_SPREAD, Catalogue
from wdsopt.changes.pipes import DuplicatePipe, ResizePipe, usual_twin_id
from wdsopt.changes.plan import Plan
from wdsopt.changes.settings import Prepared, ScaleRoughness
from wdsopt.errors import InputError
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE, PipeChoices
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import SAME_DIAMETER_M, Network
from wdsopt.sizing.problem.roles import Role
from wdsopt.units import Quantity

_CAPACITY_EXPONENT = 2.63  # flow at a given gradient grows as D to this power
_INTERMEDIATE_DIAMETERS_M = 0.0, 0.15, 0.2, 0.3, 0.45
_MAX_UNPRICED = 0.1  # share of the sized length


class Action(StrEnum):
    SIZE = "size"
    KEEP = "keep"
    REPLACE = "replace"
    DUPLICATE = "duplicate"


class Option(NamedTuple):
    action: Action
    size: int | None = None  # a position in the catalogue


class DesignSpace:
    """The decisions of a sizing problem and their options.

    A decision is a pipe or a group. Its options run from least capacity to most.

    `base` is the user's network with any scaling of roughness. `network` is what engines solve:
    `base` with a closed parallel pipe, or twin, beside each pipe that may be duplicated.
    """

    def __init__(
        self,
        network: Network,
        catalogue: Catalogue,
        roles: np.ndarray,
        groups: tuple[tuple[str, ...], ...] = (),
        roughness_scale: float = 1.0,
        may_keep_sizes: bool = False,
        min_diameter_m: float | None = None,
        price_factors: Mapping[str, float] | None = None,
    ) -> None:
        self.catalogue, self.roles = catalogue, roles
        self._roughness_scale, self._may_keep_sizes = roughness_scale, may_keep_sizes
        #: `settings` are what makes `base` from the user's network.
        self.base, self.settings = Prepared(network).under(ScaleRoughness(roughness_scale))
        self._min_size = _min_size(network, catalogue, min_diameter_m)
        #: The factor on catalogue prices, for each link of `base`.
        self.price_factor = _price_factors(network, price_factors or {})
        #: For each decision, the links of `base` that it sets.
        self.members = _decisions(network, roles, groups)
        self.options = [self._options_for(members) for members in self.members]
        self.option_counts = np.array([len(options) for options in self.options], dtype=np.int64)

        editor = InpEditor(self.base)
        links = network.links
        twinned = np.flatnonzero(roles & Role.DUPLICATED).tolist()
        #: The id of each possible twin, by its link of `base`.
        self.twin_ids = {link: editor.new_id(usual_twin_id(links.ids[link])) for link in twinned}
        twins = (replace(self._twin(link, len(catalogue) - 1), closed=True) for link in twinned)
        self.network = Plan(tuple(twins)).apply(self.base)
        self._largest_network: Network | None = None

    @cached_property
    def option_cost(self) -> np.ndarray:
        """Costs as [decisions, options]. Rows are padded with their last value."""
        unit_costs, length_m = self.catalogue.costs_per_m, self.base.links.length_m
        priced_m = length_m * self.price_factor
        rows = []
        for links, options in zip(self.members, self.options, strict=True):
            total_m, kept = priced_m[links].sum(), self.kept_costs_per_m[links] @ length_m[links]
            rows.append(
                [kept if size is None else unit_costs[size] * total_m for _, size in options]
            )
        return self._padded(rows)

    @cached_property
    def kept_costs_per_m(self) -> np.ndarray:
        """For each link of `base`, what it costs as it is: nothing, unless it is sized anew."""
        unit_costs = self.catalogue.cost_per_m(self.base.links.diameter_m)
        return unit_costs * self.price_factor * (self.roles == Role.SIZED)

    @cached_property
    def choices(self) -> PipeChoices:
        """The pipes of `network` that designs change."""
        links, index = self.base.links, self.network.links.index
        pipes, decisions, diameters, roughness = [], [], [], []
        for decision, (members, options) in enumerate(zip(self.members, self.options, strict=True)):
            for link in members:
                own_roughness = links.roughness[link]
                changed: list[tuple[str, tuple[Action, ...], tuple[float, float]]] = []
                if self.roles[link] != Role.DUPLICATED:
                    unchanged = (links.diameter_m[link], own_roughness)
                    changed.append((links.ids[link], (Action.SIZE, Action.REPLACE), unchanged))
                if link in self.twin_ids:
                    changed.append((self.twin_ids[link], (Action.DUPLICATE,), (0.0, own_roughness)))
                for pipe, actions, otherwise in changed:
                    states = [
                        self._new_pipe(link, size)
                        if size is not None and action in actions
                        else otherwise
                        for action, size in options
                    ]
                    pipes.append(index[pipe])
                    decisions.append(decision)
                    diameters.append([state[0] for state in states])
                    roughness.append([state[1] for state in states])
        return PipeChoices(
            np.array(pipes), np.array(decisions), self._padded(diameters), self._padded(roughness)
        )

    def cost(self, designs: np.ndarray) -> np.ndarray:
        """The cost of a design, or of each row."""
        offsets = np.arange(0, self.option_cost.size, self.option_cost.shape[1])
        return self.option_cost.take(designs + offsets).sum(axis=-1)

    @property
    def largest_design(self) -> np.ndarray:
        return (self.option_counts - 1).astype(DESIGN_DTYPE)

    @cached_property
    def intermediate_designs(self) -> np.ndarray:
        """Today's sizes, and designs that widen all pipes to each of a few moderate diameters."""
        return np.array([self._at_least(diameter_m) for diameter_m in _INTERMEDIATE_DIAMETERS_M])

    def _at_least(self, diameter_m: float) -> np.ndarray:
        """The design that widens each pipe to this diameter, if it can, and narrows none."""
        links, sizes_m = self.base.links, self.catalogue.diameters_m * (1 + NOMINAL_SPREAD)
        design = self.largest_design
        for decision, (members, options) in enumerate(zip(self.members, self.options, strict=True)):
            today_m = links.diameter_m[members].min()
            wide = (
                number
                for number, (_, size) in enumerate(options)
                if (
                    today_m >= diameter_m
                    if size is None
                    else sizes_m[size] >= max(diameter_m, today_m)
                )
            )
            design[decision] = next(wide, design[decision])
        return design

    def largest_network(self) -> Network:
        if self._largest_network is None:
            self._largest_network = self.apply(self.largest_design)
        return self._largest_network

    @cached_property
    def unchanged_design(self) -> np.ndarray | None:
        """The design that leaves the network unchanged, or None if that is not an option."""
        options = [
            self._unchanged_option(*pair) for pair in zip(self.members, self.options, strict=True)
        ]
        return None if None in options else np.array(options, DESIGN_DTYPE)

    @cached_property
    def present_design(self) -> np.ndarray | None:
        """Today's sizes, rounded up to the catalogue. None for an unsized network."""
        links = self.base.links
        if links.is_placeholder[np.concatenate(self.members)].any():
            return None
        if self.unchanged_design is not None:
            return self.unchanged_design
        design = np.zeros(len(self.members), DESIGN_DTYPE)  # option 0 keeps the pipe
        diameters_m = self.catalogue.diameters_m[self._min_size :]
        for decision, members in enumerate(self.members):
            if self.roles[members[0]] == Role.SIZED:
                size = np.searchsorted(
                    diameters_m, links.diameter_m[members].max() - SAME_DIAMETER_M
                )
                design[decision] = min(size, len(diameters_m) - 1)
        return design

    @cached_property
    def beyond_catalogue(self) -> np.ndarray:
        """For each link of `base`, whether it is sized, and today outside the catalogue's range."""
        links, diameters_m = self.base.links, self.catalogue.diameters_m
        too_narrow = links.diameter_m < diameters_m[0] * (1 - NOMINAL_SPREAD)
        too_wide = links.diameter_m > diameters_m[-1] * (1 + NOMINAL_SPREAD)
        return (self.roles == Role.SIZED) & (too_narrow | too_wide) & ~links.is_placeholder

    @property
    def present_cost(self) -> float | None:
        """What today's sized pipes would cost; None where the catalogue cannot price them."""
        length_m = self.base.links.length_m * (self.roles == Role.SIZED)
        unpriced_m = length_m[self.beyond_catalogue].sum()
        if self.present_design is None or unpriced_m >= _MAX_UNPRICED * length_m.sum():
            return None
        return float(self.kept_costs_per_m @ length_m)

    def chosen(self, design: np.ndarray) -> dict[int, Option]:
        """What a design does to each link of `base` that is not fixed, in file order."""
        by_link = {
            link: options[option]
            for members, options, option in zip(self.members, self.options, design, strict=True)
            for link in members
        }
        return dict(sorted(by_link.items()))

    def diameters_m(self, design: np.ndarray) -> np.ndarray:
        """The diameter of each link of `network`. It is zero for a twin that is not built."""
        choices, diameters_m = self.choices, self.network.links.diameter_m.copy()
        rows = np.arange(len(choices.links))
        diameters_m[choices.links] = choices.diameter_m[rows, design[choices.decision]]
        return diameters_m

    def changes(self, design: np.ndarray) -> tuple[ResizePipe | DuplicatePipe, ...]:
        """The works of a design, on `base`. A sized pipe is paid for even if it keeps its size."""
        changes: list[ResizePipe | DuplicatePipe] = []
        for link, (action, size) in self.chosen(design).items():
            if action is Action.DUPLICATE:
                changes.append(self._twin(link, size))
            elif size is not None or self.roles[link] == Role.SIZED:
                changes.append(ResizePipe(**self._main(link, size)))
        return tuple(changes)

    def apply(self, design: np.ndarray) -> Network:
        """The user's file with this design written into it."""
        return Plan(self.changes(design)).apply(self.base)

    def _twin(self, link: int, size: int | None) -> DuplicatePipe:
        return DuplicatePipe(**self._main(link, size), new_id=self.twin_ids[link])

    def _main(self, link: int, size: int | None) -> dict[str, Any]:
        """The fields of a change that lays this size along `link`, or with None its own size."""
        links = self.base.links
        main = {"pipe": links.ids[link], "price_factor": float(self.price_factor[link])}
        if size is None:
            return main | {"diameter_m": float(links.diameter_m[link])}
        bought = self.catalogue.sizes[size]
        if self._has_other_price[size]:
            main["cost_per_m"] = bought.cost_per_m
        return main | {"diameter_m": bought.diameter_m, "roughness": self._new_roughness(size)}

    @cached_property
    def _has_other_price(self) -> np.ndarray:
        """For each size, whether its diameter does not tell its price, as with two materials."""
        catalogue = self.catalogue
        return catalogue.cost_per_m(catalogue.diameters_m) != catalogue.costs_per_m

    def _new_roughness(self, size: int) -> float | None:
        """The roughness of a catalogue pipe. None if it takes that of the pipe on its route."""
        roughness = self.catalogue.sizes[size].roughness
        if roughness is None or not self.catalogue.suits(self.base.options.head_loss):
            return None
        return roughness * self._roughness_scale

    def _new_pipe(self, link: int, size: int) -> tuple[float, float]:
        """The diameter and roughness of a catalogue pipe laid along `link`."""
        roughness = self._new_roughness(size) or self.base.links.roughness[link]
        return self.catalogue.sizes[size].diameter_m, roughness

    def _options_for(self, members: list[int]) -> list[Option]:
        role, sizes = self.roles[members[0]], range(self._min_size, len(self.catalogue))
        if role == Role.SIZED:
            options = [Option(Action.SIZE, size) for size in sizes]
            if self._may_keep_sizes and self._unchanged_option(members, options) is None:
                today_m = self.base.links.diameter_m[members].mean()
                options.insert(
                    np.searchsorted(self.catalogue.diameters_m[sizes], today_m), Option(Action.KEEP)
                )
            return options
        new = self.catalogue.diameters_m**_CAPACITY_EXPONENT
        kept_m = self.base.links.diameter_m[members].min() * (1 - NOMINAL_SPREAD)
        kept = kept_m**_CAPACITY_EXPONENT
        capacity = {Option(Action.KEEP): kept}
        if role & Role.REPLACEABLE:  # by a pipe at least as wide
            capacity |= {Option(Action.REPLACE, s): new[s] for s in sizes if new[s] >= kept}
        if role & Role.DUPLICATED:
            capacity |= {Option(Action.DUPLICATE, s): kept + new[s] for s in sizes}
        return sorted(capacity, key=capacity.__getitem__)

    def _unchanged_option(self, members: list[int], options: list[Option]) -> int | None:
        links = self.base.links

        def leaves_alone(action: Action, size: int | None) -> bool:
            return size is None or (
                action is Action.SIZE
                and all(
                    math.isclose(new, old)
                    for link in members
                    for new, old in zip(
                        self._new_pipe(link, size),
                        (links.diameter_m[link], links.roughness[link]),
                        strict=True,
                    )
                )
            )

        return next((number for number, one in enumerate(options) if leaves_alone(*one)), None)

    def _padded(self, rows: list[list[float]]) -> np.ndarray:
        width = int(self.option_counts.max())
        return np.array([row + row[-1:] * (width - len(row)) for row in rows])


def _min_size(network: Network, catalogue: Catalogue, min_diameter_m: float | None) -> int:
    if min_diameter_m is None:
        return 0
    least = int(np.searchsorted(catalogue.diameters_m, min_diameter_m * (1 - NOMINAL_SPREAD)))
    if not min_diameter_m > 0 or least == len(catalogue):
        widest = network.units[Quantity.DIAMETER].format(catalogue.diameters_m[-1])
        raise InputError(
            f"The least diameter must be above 0, and at most the catalogue's widest, {widest}."
        )
    return least


def _price_factors(network: Network, by_pipe: Mapping[str, float]) -> np.ndarray:
    for pipe, factor in by_pipe.items():
        if not 0 < factor < math.inf:
            raise InputError(f"The price factor of pipe {pipe} must be a number above 0.")
    factors = np.ones(len(network.links))
    factors[network.links.find_pipes(by_pipe, "Price factors")] = list(by_pipe.values())
    return factors


def _decisions(
    network: Network, roles: np.ndarray, groups: tuple[tuple[str, ...], ...]
) -> list[list[int]]:
    decisions, grouped = [], set()
    for number, group in enumerate(groups, 1):
        members = sorted(set(network.links.find_pipes(group, f"Group {number}").tolist()))
        for link in members:
            place = f"Group {number}: pipe {network.links.ids[link]}"
            if link in grouped:
                raise InputError(f"{place} is in another group too.")
            if roles[link] == Role.FIXED:
                raise InputError(f"{place} is fixed, so it cannot share a size.")
            if roles[link] != roles[members[0]]:
                raise InputError(f"{place} is not sized, duplicated or replaced as the others are.")
            grouped.add(link)
        decisions += [members] if members else []
    return sorted(decisions + [[i] for i in np.flatnonzero(roles).tolist() if i not in grouped])
