"""The page's one stylesheet, and the matching theme for its figures."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from bokeh.themes import Theme

_SHEET = re.sub(
    r"(?s)/\*.*?\*/|(?<=[{};])\s+", "", Path(__file__).with_suffix(".css").read_text("utf-8")
)
_FONT = "system-ui, Segoe UI, Roboto, Helvetica, Arial, sans-serif"


def styled(*classes: str, **options: Any) -> dict[str, Any]:
    """The options of a component that takes the stylesheet. `classes` are those of style.css."""
    own = options.pop("css_classes", [])
    return {"stylesheets": [_SHEET], "css_classes": [*" ".join(classes).split(), *own], **options}


@cache
def figure_theme(is_dark: bool, is_large: bool) -> Theme:
    """The Bokeh theme. Figures are painted on a canvas, which the stylesheet does not reach."""
    ink, faint, line = (
        ("#e9ecef", "#adb5be", "#343b43") if is_dark else ("#1d2126", "#555d66", "#e1e4e7")
    )
    usual, small = ("17px", "15px") if is_large else ("13px", "12px")

    def text(prefix: str, colour: str, size: str) -> dict[str, str]:
        look = {"color": colour, "font_size": size, "font": _FONT, "font_style": "normal"}
        return {f"{prefix}text_{name}": value for name, value in look.items()}

    no_ticks = {"major_tick_line_color": None, "minor_tick_line_color": None}
    attrs = {
        "Plot": dict.fromkeys(("background_fill_color", "border_fill_color", "outline_line_color")),
        "Title": text("", ink, usual),
        "Text": {
            "text_color": ink,
            "text_font": {"value": _FONT},
            "text_font_size": {"value": small},
        },
        "Label": {"text_font": _FONT, "text_font_size": usual},
        "Axis": {
            **text("major_label_", faint, small),
            **text("axis_label_", faint, small),
            **no_ticks,
            "axis_line_color": None,
            "major_label_standoff": 0,
        },
        "Grid": {"grid_line_color": line},
        "Legend": {
            **text("label_", ink, usual),
            "background_fill_color": None,
            "border_line_color": None,
            "glyph_width": 16,
            "glyph_height": 14,
            "spacing": 8,
        },
        "BaseColorBar": {
            **text("major_label_", faint, small),
            **no_ticks,
            "background_fill_color": None,
        },
    }
    return Theme(json={"attrs": attrs})
