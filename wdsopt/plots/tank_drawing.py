"""A tank on its ground, to scale, as SVG for the dashboard and the report."""

from html import escape

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.plots.scales import AFTER, BEFORE, NEUTRAL
from wdsopt.tanks.planned import PlannedTank
from wdsopt.units import Quantity, Units

_WIDTH, _HEIGHT, _TOP, _GROUND = 420, 230, 14, 208
_CENTRE, _MOST_WIDTH, _LABELS, _RANGE = 190, 150, 285, 92
_LINE_PX, _MOST_HEADS = 15, 4


def tank_drawing(
    tank: PlannedTank, levels_m: tuple[float, float] | None, before: Simulation, units: Units
) -> str:
    """Draw a tank beside its junction's range of head in the run `before`, without it.

    `levels_m` is the range of its water level above its floor, if known.
    """
    today_m = tank.head_range_m(before)
    design, ground_m, length = tank.design, tank.site.ground_m, units[Quantity.LENGTH].format
    low_m, high_m = (design.elevation_m + level_m for level_m in levels_m or (0, 0))
    # Today's head is cut off where it would dwarf the tank.
    tallest_m = min(max(tank.top_m, today_m[1]) - ground_m, _MOST_HEADS * (tank.top_m - ground_m))
    zoom = min((_GROUND - _TOP) / tallest_m, _MOST_WIDTH / design.diameter_m)

    def y(head_m: float) -> float:
        return _GROUND - zoom * min(max(head_m - ground_m, 0), tallest_m)

    def box(centre: float, width: float, bottom_m: float, top_m: float, look: str) -> str:
        place = f'x="{centre - width / 2:.1f}" y="{y(top_m):.1f}" width="{width:.1f}"'
        return f'<rect {place} height="{max(y(bottom_m) - y(top_m), 1):.1f}" {look}/>'

    width = zoom * design.diameter_m
    parts = [
        box(_CENTRE, max(0.2 * width, 3), ground_m, design.elevation_m, f'fill="{NEUTRAL}"'),
        box(_CENTRE, width, design.elevation_m, low_m, f'fill="{AFTER}"'),
        box(_CENTRE, width, low_m, high_m, f'fill="{AFTER}" opacity=".35"'),
        box(_CENTRE, width, design.elevation_m, tank.top_m, 'fill="none" stroke="currentColor"'),
        box(_RANGE, 7, *today_m, f'fill="{BEFORE}"'),
        f'<path d="M20 {_GROUND}H{_WIDTH - 20}" stroke="currentColor" stroke-width="2"/>',
    ]
    at = -_LINE_PX + _TOP * 1.0
    for words, head_m in (
        ("Top", tank.top_m),
        ("Lowest level", low_m),
        ("Floor", design.elevation_m),
    ):
        if words == "Lowest level" and not levels_m:
            continue
        room = _GROUND - 4 - _LINE_PX * {"Top": 2, "Lowest level": 1, "Floor": 0}[words]
        at = min(max(y(head_m), at + _LINE_PX), room)
        line = f"M{_CENTRE + width / 2 + 2:.1f} {y(head_m):.1f}L{_LABELS - 3} {at:.1f}"
        parts.append(f'<path d="{line}" stroke="{NEUTRAL}" stroke-width=".7"/>')
        parts.append(_text(_LABELS, at + 4, f"{words} {length(head_m - ground_m)}"))
    middle = min(max(y(sum(today_m) / 2), _TOP + 12), _GROUND - 24)
    today = "Head today", *(length(head_m - ground_m) for head_m in reversed(today_m))
    parts += (
        _text(_RANGE - 8, middle + _LINE_PX * (row - 0.7), words, "end")
        for row, words in enumerate(today)
    )
    caption = f"{tank.site.name}: heights above the ground, at {length(ground_m)}"
    parts.append(_text(_WIDTH / 2, _HEIGHT - 5, caption, "middle"))
    frame = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="The tank, drawn to scale"'
    return f'<svg class="tank" {frame}>{"".join(parts)}</svg>'


def _text(x: float, y: float, words: str, anchor: str = "start") -> str:
    look = f'text-anchor="{anchor}" font-size="13" fill="currentColor"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {look}>{escape(words)}</text>'
