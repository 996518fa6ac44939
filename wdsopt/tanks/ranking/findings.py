"""The flaws that the audit can find in a tank, with explanations for a student."""

from enum import StrEnum
from typing import NamedTuple

from wdsopt.units import Quantity, Units


class Flaw(StrEnum):
    """A reason why a tank's score cannot be trusted. `AuditFinding.explain` describes each."""

    NO_PRESSURE = "no pressure"
    UNDERGROUND = "underground"
    UNSOLVED = "unsolved"
    CHATTERS = "sloshes"
    NEVER_FILLS = "never fills"
    OVERSHOOTS = "overshoots"
    ZIGZAGS = "zigzags"
    RUNS_DRY = "runs dry"
    DRAINS_OTHERS = "drains other tanks"
    STEP_TOO_LONG = "time step too long"
    STARTS_DRY = "starts dry"
    FADES = "does not last"
    CANNOT_BE_BUILT = "no real size works"


_LENGTH, _PRESSURE, _VOLUME = Quantity.LENGTH, Quantity.PRESSURE, Quantity.VOLUME
_EXPLANATIONS = {
    Flaw.NO_PRESSURE: (
        _LENGTH,
        "The junction is at times cut off from every source, so it has no average pressure to "
        "set a floor by.",
    ),
    Flaw.UNDERGROUND: (
        _LENGTH,
        "The floor would lie {value} below the ground, because the junction's average pressure "
        "is negative.",
    ),
    Flaw.UNSOLVED: (
        _LENGTH,
        "With this tank EPANET cannot balance the network, or a junction loses its supply.",
    ),
    Flaw.CHATTERS: (
        _LENGTH,
        "The tank fills and empties within seconds, over and over, as happens when water sloshes "
        "between two tanks with almost no pipe between them. The figures mean nothing.",
    ),
    Flaw.NEVER_FILLS: (
        _LENGTH,
        "The floor, at {value}, is above the highest head that reaches the junction, {limit}. "
        "Water does not flow uphill, so the tank never holds a drop. Its score comes from "
        "EPANET letting an empty tank go on supplying. Lower the floor.",
    ),
    Flaw.OVERSHOOTS: (
        _LENGTH,
        "The water rises to {value}, though nothing in the network is higher than {limit}. "
        "EPANET holds the inflow constant for a whole time step, which overfills so narrow a "
        "tank. Widen it.",
    ),
    Flaw.ZIGZAGS: (
        _LENGTH,
        "The level jumps up and down by {value} from one time step to the next. That comes from "
        "the time step and not from the water. Widen the tank.",
    ),
    Flaw.RUNS_DRY: (
        _VOLUME,
        "The tank runs dry: of the {limit} that it gives, it never held {value}. EPANET lets "
        "an empty tank go on supplying; a real one would stop, and the pressure would drop. "
        "Lower the floor so that it fills more, or make it larger.",
    ),
    Flaw.DRAINS_OTHERS: (
        _VOLUME,
        "It empties the network's own tanks, which then give {value} that they never held. "
        "Raise the floor.",
    ),
    Flaw.STEP_TOO_LONG: (
        _PRESSURE,
        "The gain of {limit} comes from a time step that is too long for so narrow a tank. With "
        "a shorter step the gain is {value}. Widen the tank.",
    ),
    Flaw.STARTS_DRY: (
        _PRESSURE,
        "The gain of {limit} rests on water that the tank gives on the first day while still "
        "empty. On later days the gain is {value}.",
    ),
    Flaw.FADES: (
        _PRESSURE,
        "The gain of {limit} does not last: it rests on the levels that the tanks happen to "
        "start from. When the days repeat, the gain is {value}.",
    ),
    Flaw.CANNOT_BE_BUILT: (
        _PRESSURE,
        "The trial tank passes, but at a realistic size it cannot be built, fails the audit or "
        "EPANET's check, or gains too little.",
    ),
}


class AuditFinding(NamedTuple):
    """A flaw that the audit found in a tank.

    Attributes
    ----------
    flaw
        The kind of flaw.
    value
        What was found, in m or m³ according to the flaw.
    limit
        What it is compared with, in the same unit.
    """

    flaw: Flaw
    value: float = 0.0
    limit: float = 0.0

    def explain(self, units: Units) -> str:
        """Explain the flaw, and any remedy, with its numbers in `units`."""
        quantity, text = _EXPLANATIONS[self.flaw]
        unit = units[quantity]
        decimals = 2 if quantity is _PRESSURE else None
        return text.format(
            value=unit.format(self.value, decimals), limit=unit.format(self.limit, decimals)
        )
