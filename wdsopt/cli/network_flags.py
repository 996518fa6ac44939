"""The argument NET, and the flags that set the demands to study it under."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from wdsopt.cli.declared import Declared, Given
from wdsopt.cli.options import DEMAND, Encoding, Net, example_named, flag, open_network
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand
from wdsopt.network.demand_case import DemandCase, DemandPattern
from wdsopt.network.model import Network
from wdsopt.network.pattern_file import read_pattern
from wdsopt.network.patterns import PRESETS

_PATTERN_HELP = f"Replace the file's demand patterns: {', '.join(PRESETS)}, or a table."


@dataclass(frozen=True, kw_only=True)
class NetworkFlags:
    """A network, and its demands."""

    net: Net
    encoding: Encoding = None
    pattern: Annotated[str | None, flag("NAME|FILE", _PATTERN_HELP, DEMAND)] = None
    demand: Annotated[Given, Declared(DemandCase, DEMAND)]

    @property
    def example(self) -> str | None:
        """The name of the example that NET is, or None."""
        return example_named(self.net)

    @property
    def inputs(self) -> tuple[str | None, ...]:
        """The arguments that may name input files, which the results must not overwrite."""
        return self.net, self.pattern

    def demand_case(self) -> DemandCase:
        return DemandCase(self._pattern(), **self.demand.read())

    def open(self, case: DemandCase | None = None) -> Network:
        """Read the network under the flags' demands, or under `case` in their place."""
        network = open_network(self.net, self.encoding)
        case = case or self.demand_case()
        return with_demand(
            network, case.pattern, demand_factor=case.factor, duration_s=case.duration_s
        )

    def _pattern(self) -> DemandPattern | None:
        if self.pattern is None:
            return None
        if Path(self.pattern).is_file():
            return read_pattern(self.pattern)
        if self.pattern not in PRESETS:
            raise InputError(
                f"--pattern {self.pattern} is neither a file nor one of {', '.join(PRESETS)}."
            )
        return PRESETS[self.pattern]
