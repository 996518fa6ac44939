"""Read a catalogue from CSV or .xlsx."""

import math
import re

import numpy as np

from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.errors import InputError
from wdsopt.network.decoding import FileSource
from wdsopt.network.model import HeadLoss, roughness_unit
from wdsopt.network.table_layout import heading_words
from wdsopt.network.tables import UserTable, WantedColumn, read_table, unit_in
from wdsopt.network.typed_numbers import plain_spelling
from wdsopt.units import FOOT_M, SPELLINGS, Quantity, Units

_DIAMETERS = r"\w*diamet\w*|diam?|\w*durchmesser|srednica|диаметр|管径|直径|ø"
_COSTS = r"\w*(cost|price|preis|kosten)\w*|precio|preco|prezzo|prix|cout|custo|cena|цена|单价"
_FORMULAS = {
    HeadLoss.HAZEN_WILLIAMS: r"hazen\w*|h ?w|c ?hw|hwc|c (factor|value)|^c$|roughness c",
    HeadLoss.DARCY_WEISBACH: r"darcy\w*|d ?w|colebrook|^ks?\b|epsilon",
    HeadLoss.CHEZY_MANNING: r"mannings?|chezy",
}
_COST = WantedColumn(
    "Unit cost",
    (f"unit ?({_COSTS})|({_COSTS}) .*(per|m|ft)", f"^(?!total).*({_COSTS})", "rate|eur|usd|gbp"),
)
_ROUGHNESS = WantedColumn(
    "Roughness", ("|".join([r"rough\w*|rugos\w*|rauh?\w*|scabrezza", *_FORMULAS.values()]),), False
)
_DIAMETER = WantedColumn(
    "Diameter",
    (
        rf"(int(ern\w+|erior)?|inner|inside) ({_DIAMETERS})|({_DIAMETERS}) int\w*|innen\w+|bore"
        "|^(id|di) (mm|in|inch|inches)",
        rf"^(?!.*\b(nominal|out\w+|ext\w*)\b).*\b({_DIAMETERS})",
        f"{_DIAMETERS}|size|dn|^d",
    ),
)
_NOMINAL = WantedColumn("Nominal size", (r"nominal|dn|nps|od|out(er|side)|external",), False)
_NAME = WantedColumn("Name", ("name|label|description|item|product", "material|type|class"), False)

# Outside these, diameters without a unit are more likely in another unit than the network's.
_PLAUSIBLE_WIDEST_M = (0.05, 6.0)
_LOWEST_HAZEN_WILLIAMS_C = 20
_PER_LENGTH = re.compile(
    r"(?:/|\bper\b|\bpor\b|\bpro\b|\bpar\b) ?(\d+(?:\.\d+)?)? ?(?:lin(?:ear|eal|\.)? ?)?([^\W\d]+)"
)
_RUNNING_LENGTHS = SPELLINGS[Quantity.LENGTH] | {
    **dict.fromkeys(("lm", "ml", "rm", "lfm", "metro", "м"), 1.0),
    "lf": FOOT_M,
    "yd": 3 * FOOT_M,
    "mile": 5280 * FOOT_M,
}


def read_catalogue(source: FileSource, units: Units | None = None) -> Catalogue:
    """Read a table of pipe sizes and prices.

    Parameters
    ----------
    source
        A CSV or .xlsx file with columns for the diameter and the price per length. Columns for the
        roughness, the nominal size and a name are optional. Rows with a diameter of 0 are skipped.
    units
        The units of values that state none, usually the network's `units`. None means mm and prices
        per metre.

    Returns
    -------
    Catalogue
        The sizes in SI. Its `notes` say what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read, a column is missing, a value is invalid, or the diameters' unit,
        the priced length or the roughness formula is unclear.
    """
    units = units or Units()
    table = read_table(
        source, _COST, _ROUGHNESS, _DIAMETER, _NOMINAL, _NAME, orders=[(_DIAMETER, _COST)]
    )
    diameters_m = _diameters_m(table, units)
    is_pipe = diameters_m > 0  # a zero stands for laying no pipe
    costs_per_m = _costs_per_m(table, units)
    table.require(_COST, (costs_per_m >= 0) | ~is_pipe, "must be a price, 0 or more")
    roughness, formula = _roughness(table, units)
    table.require(_ROUGHNESS, ~(roughness <= 0) | ~is_pipe, "must be above 0")
    columns = (diameters_m.tolist(), costs_per_m.tolist(), roughness.tolist())
    sizes = [
        PipeSize(diameter_m, cost, None if math.isnan(rough) else rough, str(name), str(nominal))
        for diameter_m, cost, rough, name, nominal in zip(
            *columns, table.texts(_NAME), table.texts(_NOMINAL), strict=True
        )
        if diameter_m > 0
    ]
    return Catalogue(tuple(dict.fromkeys(sizes)), table.name, formula, tuple(table.notes))


def _diameters_m(table: UserTable, units: Units) -> np.ndarray:
    diameters_m = table.amounts(_DIAMETER, Quantity.DIAMETER, units)
    table.require(_DIAMETER, diameters_m >= 0, "must be a diameter")
    heading = table.heading(_DIAMETER)
    stated = unit_in(heading, Quantity.DIAMETER) or any(table.numbers_and_suffixes(_DIAMETER)[1])
    low_m, high_m = _PLAUSIBLE_WIDEST_M
    if not stated and not low_m <= diameters_m.max() <= high_m:
        raise InputError(
            f"{table.name}: '{heading}' names no unit, and a widest pipe of "
            f"{units[Quantity.DIAMETER].format(diameters_m.max(), 1)} is unlikely. Head the column "
            "'Diameter (mm)', 'Diameter (in)' or 'Diameter (m)'."
        )
    if re.search(r"\b(od|out(er|side)|external)\b", heading_words(heading)):
        table.note(f"'{heading}' was used as the internal diameter.")
    return diameters_m


def _costs_per_m(table: UserTable, units: Units) -> np.ndarray:
    costs, suffixes = table.numbers_and_suffixes(_COST)
    heading, usual = table.heading(_COST), units[Quantity.LENGTH]
    lengths_m = {suffix: _priced_length_m(suffix) for suffix in set(suffixes)}
    if "" in lengths_m:
        lengths_m[""] = _priced_length_m(heading) or unit_in(heading, Quantity.LENGTH)
        if not lengths_m[""]:
            for _, unit in _PER_LENGTH.findall(plain_spelling(heading).replace("_", " ")):
                if unit not in ("unit", "length"):
                    raise InputError(
                        f"{table.name}: '{heading}' is a price per {unit}. Give prices per length, "
                        f"headed like 'Unit cost (per {usual.label})'."
                    )
            table.note(f"'{heading}' names no length; prices per {usual.label} were assumed.")
            lengths_m[""] = usual.si
    per_m = np.array([lengths_m[suffix] or np.nan for suffix in suffixes])
    table.require(_COST, per_m > 0, "is not a price")
    return costs / per_m


def _priced_length_m(text: str) -> float | None:
    """The length in ``€/m``, ``$ per 100 ft`` and the like."""
    for count, unit in _PER_LENGTH.findall(plain_spelling(text).replace("_", " ")):
        if unit in _RUNNING_LENGTHS:
            return float(count or 1) * _RUNNING_LENGTHS[unit]
    return None


def _roughness(table: UserTable, units: Units) -> tuple[np.ndarray, HeadLoss | None]:
    values, heading = table.numbers(_ROUGHNESS), table.heading(_ROUGHNESS)
    if not (values > 0).any():
        return values, None
    words = heading_words(heading)
    in_millifeet = re.search(r"\b(millif\w+|mft|(10 3|0 001) ft)\b", words)
    size_m = FOOT_M / 1000 if in_millifeet else unit_in(heading, Quantity.LENGTH)
    named = (one for one, pattern in _FORMULAS.items() if re.search(rf"\b({pattern})\b", words))
    formula = HeadLoss.DARCY_WEISBACH if size_m else next(named, None)
    if formula is None:
        if values[values > 0].min() < _LOWEST_HAZEN_WILLIAMS_C:
            raise InputError(
                f"{table.name}: '{heading}' does not say its formula. Head the column "
                "'Hazen-Williams C', 'Darcy roughness (mm)' or 'Manning n'."
            )
        formula = HeadLoss.HAZEN_WILLIAMS
        table.note(f"'{heading}' was taken as the Hazen-Williams C.")
    if formula is HeadLoss.DARCY_WEISBACH and not size_m:
        table.note(f"'{heading}' names no unit; {'millifeet' if units.is_us else 'mm'} assumed.")
    return values * (size_m or roughness_unit(formula, units)), formula
