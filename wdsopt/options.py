"""Declare an option once, as a field of a frozen dataclass.

Its validation, flag, widget, saved value and line in a report all come from that declaration.
"""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, replace
from enum import Enum
from functools import cache
from numbers import Real
from typing import Any

from wdsopt.errors import InputError
from wdsopt.units import HOUR_S, Quantity, Unit, Units, parse_quantity
from wdsopt.wording import name_some

HOURS = Unit("h", HOUR_S)
MINUTES = Unit("min", 60)
PERCENT = Unit("%", 0.01)


@dataclass(frozen=True)
class Number:
    """A finite number, held in SI.

    A `Quantity` is typed and shown in the user's units, and a `Unit` always in that unit. With a
    `step`, the value is a whole multiple of it.
    """

    unit: Quantity | Unit | None = None
    least: float = -math.inf
    most: float = math.inf
    above: float = -math.inf
    step: int | None = None
    below: float = math.inf

    def unit_in(self, units: Units) -> Unit | None:
        return units[self.unit] if isinstance(self.unit, Quantity) else self.unit

    def allows(self, value: Any) -> bool:
        if not (isinstance(value, Real) and math.isfinite(value)):
            return False
        number = float(value)
        if self.step and number % self.step:
            return False
        return self.least <= number <= self.most and self.above < number < self.below

    def parse(self, text: str, units: Units) -> float:
        if isinstance(self.unit, Quantity):
            return parse_quantity(text, self.unit, units)
        digits = text.strip()
        if self.unit:
            digits = digits.removesuffix(self.unit.label)
        try:
            value = float(digits) * (self.unit.si if self.unit else 1)
        except ValueError:
            raise InputError(f"'{text}' is not a number.") from None
        if not math.isfinite(value):
            return value
        if self.unit is HOURS and self.step and self.step >= MINUTES.si:
            return 60 * round(value / 60)  # five minutes are no round number of hours
        if self.unit in (HOURS, MINUTES) or (self.step and value.is_integer()):
            return round(value)
        return round(value, 12) if self.unit is PERCENT else value  # 7 * 0.01 is not 0.07

    def show(self, value: Any, units: Units) -> str:
        if not (isinstance(value, Real) and math.isfinite(value)):
            return str(value)
        unit = self.unit_in(units)
        if unit is None:
            return f"{value:,.10g}"
        number = float(value) / unit.si
        digits = f"{number:,.5g}" if abs(number) < 10_000 else f"{number:,.0f}"
        return f"{digits} {unit.label}"

    def wanted(self, units: Units) -> str:
        """What is allowed, to end the sentence "It must be ..."."""
        text = "a whole number" if self.step == 1 and not self.unit else "a number"
        if self.least > -math.inf and self.most < math.inf:
            text += f" from {self.show(self.least, units)} to {self.show(self.most, units)}"
        elif self.least > -math.inf:
            text += f" of at least {self.show(self.least, units)}"
        elif self.above > -math.inf:
            text += f" above {self.show(self.above, units)}"
            if self.most < math.inf:
                text += f" and at most {self.show(self.most, units)}"
        if self.below < math.inf:
            text += f" and below {self.show(self.below, units)}"
        if self.step and self.step > 1:
            text += f", in steps of {self.step / MINUTES.si:g} min"
        return text


@dataclass(frozen=True)
class Choice:
    """One of a few values, each with the words that show it."""

    labels: Mapping[Any, str]

    def allows(self, value: Any) -> bool:
        return any(value == allowed for allowed in self.labels)

    def show(self, value: Any, units: Units) -> str:
        return self.labels[value] if self.allows(value) else f"'{value}'"

    def wanted(self, units: Units) -> str:
        return " or ".join(map(str, self.labels))


@dataclass(frozen=True)
class Ids:
    """Ids of a network's elements. They are checked where the network is known."""

    noun: str  # "junction", "pipe", or "element" for links and sources

    def allows(self, value: Any) -> bool:
        return True

    def show(self, value: Any, units: Units) -> str:
        return name_some(value, 10)

    def wanted(self, units: Units) -> str:
        return f"a list of {self.noun}s"


SWITCH = Choice({False: "no", True: "yes"})


@dataclass(frozen=True)
class Option:
    """The declaration of an option. `options_of` fills in its `name` and `default`."""

    kind: Number | Choice | Ids
    flag: str  # as "--min-pressure", or "--on/--off" for a choice of True, False and None
    label: str  # on the page and in reports
    help: str
    empty: str = ""  # what None or no ids mean. With "", None is not allowed.
    name: str = ""
    default: Any = None

    def require(self, value: Any) -> None:
        """Raise an `OptionError` unless the value is allowed."""
        if not ((value is None and self.empty) or self.kind.allows(value)):
            raise OptionError(self, value)

    def show(self, value: Any, units: Units) -> str:
        """The value in words, in these units."""
        if self.empty and (self.is_unset(value) or (isinstance(self.kind, Ids) and not value)):
            return self.empty
        return self.kind.show(value, units)

    def is_unset(self, value: Any) -> bool:
        """Whether the value is None, or a marker for it that counts as a number in sums."""
        return value is None or (isinstance(value, Enum) and isinstance(self.kind, Number))

    def is_default(self, value: Any) -> bool:
        return self.is_unset(value) if self.is_unset(self.default) else value == self.default


class OptionError(InputError):
    """An option's value is not allowed. Each front end words that with its own name and units."""

    def __init__(self, option: Option, value: Any) -> None:
        super().__init__(option, value)
        self.option = option
        self.value = value

    def __str__(self) -> str:
        return self.worded(self.option.label, Units())

    def worded(self, name: str, units: Units) -> str:
        """The message, with the option called `name`."""
        kind = self.option.kind
        return f"{name} must be {kind.wanted(units)}, not {kind.show(self.value, units)}."


def option(
    kind: Number | Choice | Ids,
    flag: str,
    label: str,
    help: str,
    *,
    default: Any = MISSING,
    empty: str = "",
) -> Any:
    """Declare a field of a dataclass as an option."""
    declared = Option(kind, flag, label, help, empty)
    return dataclasses.field(default=default, metadata={"option": declared})


@cache
def options_of(owner: type) -> Mapping[str, Option]:
    """The options that a dataclass declares or inherits, by field name."""
    return {
        field.name: replace(field.metadata["option"], name=field.name, default=field.default)
        for field in dataclasses.fields(owner)
        if "option" in field.metadata
    }


def values_of(owner: Any) -> Iterator[tuple[Option, Any]]:
    """Each option of a dataclass instance, with its value."""
    kind: type = type(owner)
    for declared in options_of(kind).values():
        yield declared, getattr(owner, declared.name)


def validate(owner: Any) -> None:
    """Check every option of a dataclass instance. Call it in `__post_init__`."""
    for declared, value in values_of(owner):
        declared.require(value)
