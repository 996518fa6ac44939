"""Read a demand pattern from CSV or .xlsx."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.decoding import FileSource, open_file
from wdsopt.network.demand_case import DemandPattern
from wdsopt.network.table_layout import heading_words
from wdsopt.network.tables import UserTable, WantedColumn, read_table, unit_in
from wdsopt.network.typed_numbers import plain_spelling
from wdsopt.units import DAY_S, HOUR_S, Quantity, format_clock

_FACTOR = WantedColumn(
    "Multiplier",
    (
        r"multipl\w+|fa[ck]t\w+|coef\w*",
        r"demand\w*|pattern|value|flow|consum\w+|percent\w*|ratio|share",
    ),
)
_TIME = WantedColumn(
    "Hour",
    ("time|timestamp|datetime|clock|hours?|hrs?|hora|heure|ora|stunde|zeit|minutes?|^[ht]",),
    required=False,
)
_CLOCK = re.compile(
    r"(?:.*\d[-/.]\d+[-/.]\d+,?[ t])?"  # a date
    r"(\d{1,4})(?:[:h](\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?(?:([ap])\.?m\.?|h)?"
    r"(?:z|\+\d\d:?\d\d| ?(?:-|–|to) ?\d.*)?",  # a time zone, or the end of a period
    re.ASCII,
)
_SHORTEST_STEP_S = 60


def read_pattern(source: FileSource) -> DemandPattern:
    """Read a demand pattern from a CSV or .xlsx table, or an EPANET pattern file.

    Parameters
    ----------
    source
        The file's path. It needs a column of multipliers of base demand, and may have one of
        times at equal steps. Without times the values start at midnight, and are hourly unless
        their count is a usual division of a day, such as 12, 48 or 96. Flows, and percentages
        that add up to 100, are divided by their mean.

    Returns
    -------
    DemandPattern
        The pattern from midnight, named after the file. Its `notes` say what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read, a multiplier is not a number of 0 or more, or the times are
        not at equal steps that fall on midnight.
    """
    file = open_file(source)
    # EPANET's own pattern files open with two lines of text.
    file = replace(file, data=re.sub(rb"\AEPANET Pattern Data.*\n.*", b"\n", file.data))
    table = read_table(file, _FACTOR, _TIME, orders=[(_FACTOR,), (_TIME, _FACTOR)])
    factors = _factors(table)
    if _TIME in table and len(table) > 1:
        factors, step_s = _from_midnight(table, factors, _times_s(table))
    else:
        step_s = _assumed_step_s(table)
    return DemandPattern(tuple(factors), PurePath(table.name).stem, step_s, tuple(table.notes))


def _factors(table: UserTable) -> np.ndarray:
    factors, suffixes = table.numbers_and_suffixes(_FACTOR)
    table.require(_FACTOR, np.isin(suffixes, ("", "%")), "is not a plain number")
    table.require(_FACTOR, factors >= 0, "must be a number, 0 or more")
    heading = table.heading(_FACTOR)
    is_percent = np.equal(suffixes, "%") | bool(re.search("%|percent", heading.lower()))
    factors = np.where(is_percent, factors / 100, factors)
    is_share = is_percent.all() and len(factors) > 2 and abs(factors.sum() - 1) < 0.02
    if (is_share or unit_in(heading, Quantity.FLOW)) and factors.any():
        table.note(f"'{heading}' was divided by its mean to give multipliers.")
        return factors / factors.mean()
    return factors


def _assumed_step_s(table: UserTable) -> int:
    count = len(table)
    fills_a_day = count in (4, 6, 8, 12, 48, 96, 144, 288, 1440)
    step_s = DAY_S // count if fills_a_day else HOUR_S
    if count not in (1, 24):
        table.note(f"it gives no times, so its {count} values are {step_s / 60:g} minutes apart.")
    return step_s


def _times_s(table: UserTable) -> np.ndarray:
    texts = [plain_spelling(text) for text in table.texts(_TIME)]
    if not any(re.search(r"\d ?([:h–-]|[ap]\.?m|to)", text) for text in texts):
        words = set(heading_words(table.heading(_TIME)).split())
        in_minutes, in_seconds = words & {"min", "minute", "minutes"}, words & {"s", "seconds"}
        times_s = table.numbers(_TIME) * (60 if in_minutes else 1 if in_seconds else HOUR_S)
        table.require(_TIME, (times_s >= 0) & (times_s < 1e9), "is not a time")
        return (times_s / 60).round().astype(int) * 60
    clocks = [_clock_s(text) for text in texts]
    table.require(_TIME, np.not_equal(clocks, -1), "is not a time, such as 6:30")
    return np.array(clocks)


def _clock_s(text: str) -> int:
    if re.fullmatch(r"\d+([-/.])\d+\1\d+", text):  # midnight, with its time left off
        return 0
    if not (found := _CLOCK.fullmatch(text[:60])):
        return -1
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "p")
    return hours * HOUR_S + 60 * round(minutes + seconds / 60)


def _from_midnight(
    table: UserTable, factors: np.ndarray, times_s: np.ndarray
) -> tuple[np.ndarray, int]:
    """Put the factors in order from midnight, and find their step."""
    if len(np.unique(times_s)) == len(times_s):
        order = np.argsort(times_s)
    else:  # clock times over several days
        order = np.arange(len(times_s))
    factors, times_s = factors[order], times_s[order]
    gaps_s = np.diff(times_s) % DAY_S
    step_s = int(np.median(gaps_s))
    for at in np.flatnonzero((gaps_s != step_s) | (gaps_s < _SHORTEST_STEP_S))[:1]:
        raise table.bad_cell(_TIME, order[at + 1], "breaks the equal steps of a minute or more")
    if (len(factors) - 1) * step_s % DAY_S == 0:
        table.note("the last row starts the next day, and was left out.")
        factors = factors[:-1]
    start_s, period_s = int(times_s[0]), len(factors) * step_s
    if start_s == step_s and ":" not in table.texts(_TIME)[0]:
        table.note("times count from 1, so the first row was taken to start at midnight.")
        start_s = 0
    if start_s % step_s or (start_s and period_s % DAY_S):
        raise InputError(
            f"{table.name} starts at {format_clock(start_s)}. Start it at 0:00, or give whole days "
            "in steps that fall on midnight."
        )
    if period_s % DAY_S:
        table.note(f"it covers {period_s / HOUR_S:g} h, and then repeats.")
    return np.roll(factors, start_s // step_s), step_s
