"""The flags that state a sizing problem, declared once for every command that takes one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from wdsopt.changes.catalogue import illustrative_catalogue
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.changes.energy import EnergyPrice
from wdsopt.cli import options
from wdsopt.cli.declared import Declared, Given
from wdsopt.cli.id_lists import read_junctions, read_listed_pipes, read_pipes, read_price_factors
from wdsopt.cli.need_flags import NeedFlags, limits_from, own_options
from wdsopt.cli.network_flags import NetworkFlags
from wdsopt.cli.options import LIMITS, PIPES, PUMPING, require_flag, switch
from wdsopt.cli.running import quitting_on_interrupt
from wdsopt.examples.sizing import sizing_example
from wdsopt.network.model import Network
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.no_worse import no_worse_than_today


@dataclass(frozen=True, kw_only=True)
class ProblemFlags:
    """The values of the flags that define a sizing problem."""

    network: NetworkFlags
    catalogue: options.Catalogue = None
    size: Annotated[
        list[str] | None,
        options.flag(
            "IDS", "Pipes to size, such as 1,2,7 or tag:NAME, or none. By default, all.", PIPES
        ),
    ] = None
    fixed: Annotated[
        list[str] | None, options.flag("IDS", "Pipes that keep their size.", PIPES)
    ] = None
    duplicate: Annotated[
        list[str] | None,
        options.flag("all|IDS", "Existing pipes that may get a new pipe in parallel.", PIPES),
    ] = None
    replace: Annotated[
        list[str] | None,
        options.flag("all|IDS", "Existing pipes that may be replaced, or kept at no cost.", PIPES),
    ] = None
    group: Annotated[
        list[str] | None,
        options.flag("IDS", "Pipes that share a size. Repeat for each group.", PIPES),
    ] = None
    price_factor: Annotated[
        list[str] | None,
        options.flag(
            "IDS=F", "Multiply these pipes' prices, such as tag:ROAD=1.5. Can be repeated.", PIPES
        ),
    ] = None
    own: Annotated[Given, own_options(SizingProblem, PIPES)]
    needs: NeedFlags
    no_worse_than_today: Annotated[
        bool,
        switch(
            "--no-worse-than-today",
            "Where today's network breaks a limit, only require no worse than today.",
            LIMITS,
        ),
    ] = False
    no_worse_at: Annotated[
        list[str] | None,
        options.flag("IDS", "As --no-worse-than-today, but only at these junctions.", LIMITS),
    ] = None
    energy: Annotated[Given, Declared(EnergyPrice, PUMPING)]

    @property
    def inputs(self) -> tuple[str | Path | None, ...]:
        """The arguments that may name input files, which the results must not overwrite."""
        return *self.network.inputs, *self.needs.inputs, self.catalogue

    def problem(self) -> SizingProblem:
        """Build the problem. Flags override files, which override an example's own data."""
        name = self.network.example
        example = sizing_example(name) if name else None
        network = self.network.open()
        if self.catalogue:
            catalogue = read_catalogue(self.catalogue, network.units)
        else:
            catalogue = example.catalogue if example else illustrative_catalogue(network.units)
        stated = self.needs.stated_limits(network)
        limits = limits_from(stated, network, example.limits if example else None)
        problem = SizingProblem(
            network,
            catalogue,
            price_factors=read_price_factors(self.price_factor or (), network),
            energy=self._energy(),
            **self._pipes(network, example),
            **self.needs.read(network, limits).arguments(),
            **self.own.read(network),
        )
        if not (self.no_worse_than_today or self.no_worse_at):
            return problem
        junctions = None
        if self.no_worse_at and not self.no_worse_than_today:
            junctions = read_junctions(self.no_worse_at, network, "--no-worse-at")
        with quitting_on_interrupt("Simulating today's network"):
            return no_worse_than_today(problem, junctions)

    def _pipes(self, network: Network, example: SizingProblem | None) -> dict[str, Any]:
        pipes: dict[str, Any] = {}
        if example and example.duplicated:  # its pipes exist, whichever of them get a twin
            pipes = {"sized": (), "duplicated": () if self.size else example.duplicated}
        for field, texts, flag in (
            ("sized", self.size, "--size"),
            ("fixed", self.fixed, "--fixed"),
            ("duplicated", self.duplicate, "--duplicate"),
            ("replaceable", self.replace, "--replace"),
        ):
            if texts:
                pipes[field] = read_pipes(texts, network, flag)
        groups = [read_listed_pipes([text], network, "--group") for text in self.group or ()]
        return {**pipes, "groups": tuple(groups)}

    def _energy(self) -> EnergyPrice | None:
        if "price_per_kwh" in self.energy:
            return EnergyPrice(**self.energy.read())
        require_flag("an --energy-price", self.energy.flags)
        return None
