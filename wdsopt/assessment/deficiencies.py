"""The kinds of deficiency that an assessment can find."""

from enum import StrEnum
from typing import NamedTuple

#: Three to five days is the usual guide for turning over a tank (US EPA 2002, on storage).
OLD_WATER_DAYS = 5.0


class Concern(StrEnum):
    """The kind of a `Deficiency`."""

    MODEL = "model"
    LOW_PRESSURE = "low pressure"
    UNDELIVERED = "undelivered demand"
    FIRE_FLOW = "fire flow"
    PUMP_CURVE = "pump beyond its curve"
    EVENT = "outage or loading case"
    VELOCITY = "velocity"
    HIGH_PRESSURE = "high pressure"
    EMPTY_TANK = "empty tank"
    WATER_AGE = "water age"
    TURNOVER = "tank turnover"


class Deficiency(NamedTuple):
    """One thing that is wrong with a network.

    Attributes
    ----------
    concern
        Its kind.
    nodes
        The ids of the junctions or tanks affected. Junctions are listed worst first.
    text
        A sentence that describes it.
    """

    concern: Concern
    nodes: tuple[str, ...]
    text: str
