"""Find EPANET 2.3 input that 2.2 does not know: lines without effect, and features to refuse."""

from collections.abc import Iterator

from wdsopt.errors import InputError
from wdsopt.network.inp_text import InpText, Row, number_of

_METRIC_FLOWS = ("LPS", "LPM", "MLD", "CMH", "CMD", "SI")
_NEW_PRESSURE_UNITS: tuple[str, ...] = ("BAR", "FEET")


def ineffective_lines(source: InpText) -> Iterator[int]:
    """The numbers of lines that only EPANET 2.3 reads, and that have no effect there."""
    yield from (n for n in source.header_lines if "[LEAKAGE]" in source.lines[n].upper())
    yield from (row.line for row in source.rows("LEAKAGE"))
    for row in source.rows("OPTIONS"):
        if _is_backflow(row) or any(row.starts("PRES", unit) for unit in _NEW_PRESSURE_UNITS):
            yield row.line
    yield from (row.line for row in _misread_emitter_units(source))
    yield from (row.line for row in source.rows("CONTROLS") if row.tokens[-1].upper() == "DISABLED")
    rule: list[int] = []
    for row in source.rows("RULES"):
        if row.starts("RULE"):
            rule = []
        rule.append(row.line)
        if row.starts("DISABLED"):
            yield from rule
            rule = []


def refuse_new_hydraulics(source: InpText, name: str) -> None:
    """Refuse a file whose hydraulics need EPANET 2.3."""
    for row, feature, remedy in _new_hydraulics(source):
        raise InputError(
            f"{name}, line {row.line + 1}: {feature}, which needs EPANET 2.3; wdsopt runs "
            f"EPANET 2.2. {remedy}."
        )


def _new_hydraulics(source: InpText) -> Iterator[tuple[Row, str, str]]:
    for row in source.rows("LEAKAGE"):
        if any(map(number_of, row.tokens[1:])):
            feature = f"pipe {row.tokens[0]} has [LEAKAGE] data"
            yield row, feature, "Remove the row, or model the leak with emitters"
    for row in source.rows("VALVES"):
        if row.starts("", "", "", "", "PCV"):
            feature = f"valve {row.tokens[0]} is a positional control valve (PCV)"
            yield row, feature, "Make it a TCV with the same loss"
    options = source.rows("OPTIONS")
    for row in options:
        if row.starts("UNIT", "CMS"):
            yield row, "flows are in CMS", "Save the file in LPS or CMH"
    barred = [row for row in options if _is_backflow(row) and row.tokens[-1].upper() == "NO"]
    if barred and _has_emitters(source):
        remedy = "Write YES: that differs only where an emitter's pressure is negative"
        yield barred[0], "BACKFLOW ALLOWED NO acts on the emitters", remedy
    if (in_kpa := _misread_emitter_units(source)) and _sets_pressures(source):
        feature = "valves or controls are set in kPa while the emitters are per metre"
        yield in_kpa[0], feature, "Save the file with pressures in METERS"
    misread = _misread_pressure_units(source)
    if misread and (_has_emitters(source) or _sets_pressures(source)):
        feature = f"valves, controls or emitters are set in {misread[0].tokens[1]} with these flows"
        yield misread[0], feature, "Save the file with pressures in METERS, or PSI for US flows"


def is_metric(source: InpText) -> bool:
    """Whether the file states SI flow units."""
    stated = [row for row in source.rows("OPTIONS") if row.starts("UNIT", "")]
    return bool(stated) and stated[-1].tokens[1].upper().startswith(_METRIC_FLOWS)


def _is_backflow(row: Row) -> bool:
    return row.starts("BACKFLOW") or row.starts("EMIT", "BACKFLOW")


def _misread_pressure_units(source: InpText) -> list[Row]:
    """2.2 overrules a pressure unit from the other system. 2.3, known by BACKFLOW, obeys it."""
    options, units = source.rows("OPTIONS"), _NEW_PRESSURE_UNITS
    if any(map(_is_backflow, options)):
        units += ("PSI",) if is_metric(source) else ("METER", "KPA")
    return [row for row in options if any(row.starts("PRES", unit) for unit in units)]


def _misread_emitter_units(source: InpText) -> list[Row]:
    """In a metric file in kPa, 2.2 takes emitters' coefficients per kPa, and 2.3 per metre."""
    options = source.rows("OPTIONS")
    if any(map(_is_backflow, options)) and is_metric(source) and _has_emitters(source):
        return [row for row in options if row.starts("PRES", "KPA")]
    return []


def _has_emitters(source: InpText) -> bool:
    return any(number_of(row.tokens[-1]) for row in source.rows("EMITTERS"))


def _sets_pressures(source: InpText) -> bool:
    junctions = source.ids("JUNCTIONS")
    return (
        any(row.starts("", "", "", "", "P") for row in source.rows("VALVES"))
        or any(row.starts("DEMAND", "MODEL", "PDA") for row in source.rows("OPTIONS"))
        or any(row.starts("", "", "", "PRES") for row in source.rows("RULES"))
        or any(
            row.starts("", "", "", "IF", "", "") and row.tokens[5] in junctions
            for row in source.rows("CONTROLS")
        )
    )
