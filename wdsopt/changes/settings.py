"""Study settings: what a study changes in a network's file that is no work, and has no price."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from wdsopt.changes.change import require_not_negative, require_positive
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.reading import read_edited
from wdsopt.hydraulics.repeating import with_recurring_schedule
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.editor import InpEditor, duration_token
from wdsopt.network.model import Network
from wdsopt.network.patterns import PRESETS
from wdsopt.units import DAY_S, HOUR_S
from wdsopt.wording import counted

_MOST_REPEATED_DAYS = 10_000


@dataclass(frozen=True)
class SetDemands:
    """Another demand pattern, demand level or duration, as `with_demand` takes them."""

    kind: ClassVar[str] = "set_demands"

    pattern: DemandPattern | str | None = None
    factor: float = 1.0
    duration_s: int | None = None

    def __post_init__(self) -> None:
        require_positive(self, "factor")
        require_not_negative(self, "duration_s")
        if isinstance(self.pattern, DemandPattern) and self.pattern in PRESETS.values():
            object.__setattr__(self, "pattern", self.pattern.name)

    def apply(self, network: Network) -> Network:
        return with_demand(
            network, self.pattern, demand_factor=self.factor, duration_s=self.duration_s
        )

    def describe(self) -> str:
        parts = []
        if self.factor != 1:
            parts.append(f"{self.factor:g} times the file's")
        if self.pattern is not None:
            name = self.pattern if isinstance(self.pattern, str) else self.pattern.name
            parts.append(f"pattern {name}")
        if self.duration_s is not None:
            parts.append(_period(self.duration_s))
        return f"Demands: {', '.join(parts) or 'as in the file'}."


@dataclass(frozen=True)
class ScaleRoughness:
    """A factor on every pipe's roughness, which stands for another Hazen-Williams constant."""

    kind: ClassVar[str] = "scale_roughness"

    factor: float

    def __post_init__(self) -> None:
        require_positive(self, "factor")

    def apply(self, network: Network) -> Network:
        if self.factor == 1:
            return network
        editor, links = InpEditor(network), network.links
        for link in np.flatnonzero(links.is_pipe):
            editor.set_pipe(links.ids[link], roughness=links.roughness[link] * self.factor)
        return read_edited(editor)

    def describe(self) -> str:
        return f"Roughness: {self.factor:g} times the file's."


@dataclass(frozen=True)
class SetTimes:
    """Another duration or other time steps. None keeps the file's own."""

    kind: ClassVar[str] = "set_times"

    duration_s: int | None = None
    hydraulic_step_s: int | None = None
    report_step_s: int | None = None

    def __post_init__(self) -> None:
        require_not_negative(self, "duration_s")
        require_positive(self, "hydraulic_step_s", "report_step_s")

    def apply(self, network: Network) -> Network:
        editor = InpEditor(network)
        for keywords, seconds in self._rows().items():
            editor.set_time(keywords, seconds)
        return read_edited(editor)

    def describe(self) -> str:
        parts = (f"{name.lower()} {duration_token(s)}" for name, s in self._rows().items())
        return f"Times: {', '.join(parts) or 'as in the file'}."

    def _rows(self) -> dict[str, int]:
        rows = {
            "Duration": self.duration_s,
            "Hydraulic Timestep": self.hydraulic_step_s,
            "Report Timestep": self.report_step_s,
        }
        return {keywords: seconds for keywords, seconds in rows.items() if seconds is not None}


@dataclass(frozen=True)
class RepeatSchedule:
    """Repeats of the file's timed controls and rules, so that a longer run keeps its schedule."""

    kind: ClassVar[str] = "repeat_schedule"

    until_s: int

    def __post_init__(self) -> None:
        if not 0 < self.until_s <= _MOST_REPEATED_DAYS * DAY_S:
            raise InputError(f"until_s must be above 0, and at most {_MOST_REPEATED_DAYS:,} days.")

    def apply(self, network: Network) -> Network:
        return with_recurring_schedule(network, self.until_s)

    def describe(self) -> str:
        return f"Schedule: repeated for {counted(round(self.until_s / DAY_S, 2), 'day')}."


#: Every kind of study setting.
StudySetting = SetDemands | ScaleRoughness | SetTimes | RepeatSchedule


class Prepared(NamedTuple):
    """A network as a study works on it, and the settings that made it from the problem's."""

    network: Network
    settings: tuple[StudySetting, ...] = ()

    def under(self, setting: StudySetting) -> "Prepared":
        """Apply one more setting. It is listed only if it changes the text."""
        network = setting.apply(self.network)
        if network.source == self.network.source:
            return Prepared(network, self.settings)
        return Prepared(network, (*self.settings, setting))


def demand_settings(network: Network) -> tuple[StudySetting, ...]:
    """What `with_demand` did to the file that was opened, to make this network."""
    case = network.demand_case
    setting = SetDemands(case.pattern, case.factor, case.duration_s)
    return () if setting == SetDemands() else (setting,)


def _period(duration_s: int) -> str:
    return f"for {duration_s / HOUR_S:g} h" if duration_s else "at one instant"
