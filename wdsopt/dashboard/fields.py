"""Controls in one style, each bound both ways to a parameter that holds SI.

An `Option` gives a control its label, help, unit and bounds. A method's settings and a page's
display settings are plain parameters, whose option is derived here.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import panel as pn
import param

from wdsopt.dashboard.components import Menu, Upload
from wdsopt.dashboard.declared import Declared
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.workspace import Workspace
from wdsopt.errors import InputError
from wdsopt.network.decoding import UserFile
from wdsopt.options import SWITCH, Choice, Ids, Number, Option
from wdsopt.units import Quantity

_WIDE = {"sizing_mode": "stretch_width", "margin": (9, 6, 3, 6)}
#: Layout options for a control that is only as wide as its label.
SNUG: dict[str, Any] = {"sizing_mode": None, "width": None, "margin": 3, "styles": {"flex": "none"}}
#: The same, for a button that stands beside a field.
BESIDE_FIELD: dict[str, Any] = {**SNUG, "margin": (9, 6, 3, 3)}


def _options(look: str, options: Mapping[str, Any]) -> dict[str, Any]:
    chosen = {**_WIDE, **options}
    if icon := chosen.pop("icon", None):
        look += f" icon {icon}"
    return styled(look, chosen.pop("look", ""), **chosen)


def row(*controls: Any) -> pn.Row:
    return pn.Row(*controls, sizing_mode="stretch_width", margin=(0, 6))


def column(*controls: Any) -> pn.Column:
    return pn.Column(*controls, sizing_mode="stretch_width", margin=0)


def on_edit(widget: Any, handler: Callable[[Any], object], workspace: Workspace) -> Any:
    """Call `handler` with the value whenever the user changes it. Return the widget."""
    handle = workspace.deferred(lambda: handler(widget.value))
    widget.param.watch(lambda _: workspace.is_ticking or handle(), "value")
    return widget


def fold(title: str, build: Callable[[], Sequence[Any]], workspace: Workspace) -> pn.Column:
    """A collapsible section. Its controls are built when first opened, to keep loading quick.

    The section's `body` is visible while it is open, and its `header` opens it.
    """
    body = pn.Column(sizing_mode="stretch_width", margin=(0, 0, 8, 0), visible=False)

    def open_or_close() -> None:
        body.param.update(objects=body.objects or list(build()), visible=not body.visible)
        header.css_classes = [*header.css_classes[:-1], "open" if body.visible else "shut"]

    header = button(title, open_or_close, workspace, look="flat fold icon shut", margin=(1, 6))
    section = column(header, body)
    section.header, section.body = header, body
    return section


def button(
    label: str, action: Callable[[], object], workspace: Workspace, **options: Any
) -> pn.widgets.Button:
    """A button that calls `action`. The options `icon` and `look` name stylesheet classes."""
    act = workspace.deferred(action)
    return pn.widgets.Button(label=label, on_click=lambda _: act(), **_options("", options))


def toggle(
    label: str, handler: Callable[[bool], object], workspace: Workspace, **options: Any
) -> pn.widgets.Toggle:
    """A button that stays pressed."""
    return on_edit(pn.widgets.Toggle(label=label, **_options("", options)), handler, workspace)


def upload(
    label: str, take: Callable[[UserFile], None], workspace: Workspace, **options: Any
) -> Upload:
    """An upload button that calls `take` with the file."""
    received = workspace.deferred(lambda name, data: take(UserFile(name, data)))
    return Upload(received, label=label, **_options("", {"icon": "up", **options}))


def menu(label: str, handler: Callable[[str], None], workspace: Workspace, **options: Any) -> Menu:
    return Menu(workspace.deferred(handler), label=label, **_options("", options))


def select(
    label: str, handler: Callable[[Any], object], workspace: Workspace, **options: Any
) -> pn.widgets.Select:
    return on_edit(pn.widgets.Select(label=label, **_options("", options)), handler, workspace)


def tabs(
    names: Sequence[str], handler: Callable[[str], object], workspace: Workspace, **options: Any
) -> pn.widgets.RadioButtonGroup:
    """A row of tabs that calls `handler` with the chosen name."""
    widget = pn.widgets.RadioButtonGroup(options=list(names), **_options("tabs", options))
    return on_edit(widget, handler, workspace)


def buttons(
    names: Sequence[str], handler: Callable[[str], object], workspace: Workspace
) -> pn.widgets.RadioButtonGroup:
    """A group of radio buttons that calls `handler` with the chosen name."""
    widget = pn.widgets.RadioButtonGroup(options=list(names), **_options("choice", {}))
    return on_edit(widget, handler, workspace)


def text_box(label: str, **options: Any) -> pn.widgets.TextInput:
    return pn.widgets.TextInput(label=label, **_options("", options))


def option_of(parameter: param.Parameter) -> Option:
    """A parameter's declaration, or one that is derived from its type and bounds."""
    if isinstance(parameter, Declared):
        return parameter.option
    kind: Number | Choice
    if isinstance(parameter, param.Boolean):
        kind = SWITCH
    elif isinstance(parameter, param.Number):
        low, high = parameter.bounds or (None, None)
        low = -math.inf if low is None else low
        bound = {"least" if parameter.inclusive_bounds[0] else "above": low}
        step = 1 if isinstance(parameter, param.Integer) else None
        kind = Number(None, most=math.inf if high is None else high, step=step, **bound)
    else:
        values = getattr(parameter, "objects", ())
        kind = Choice({one: str(one).replace("-", " ").capitalize() for one in values})
    return Option(kind, "", parameter.label, parameter.doc, "auto" if parameter.allow_None else "")


def _bind(
    widget: Any,
    owner: param.Parameterized,
    name: str,
    workspace: Workspace,
    to_widget: Callable[[Any], Any],
    from_widget: Callable[[Any], Any],
) -> Callable[..., None]:
    """Bind a widget and a parameter both ways. An invalid value is reported and reverted."""

    def show(*_: object) -> None:
        widget.value = to_widget(getattr(owner, name))

    def take(shown: Any) -> None:
        if shown == to_widget(getattr(owner, name)):
            return  # unchanged; else the rounding for display would count as an edit
        with workspace.reporting_errors():
            value = from_widget(shown)
            if workspace.message and workspace.message.is_error:
                workspace.message = None
            setattr(owner, name, value)
        show()

    show()
    on_edit(widget, take, workspace)
    owner.param.watch(show, name)
    return show


def field(owner: param.Parameterized, name: str, workspace: Workspace) -> Any:
    """The control that suits a parameter's option."""
    option = option_of(owner.param[name])
    if isinstance(option.kind, Number):
        return _number(owner, name, workspace, option, option.kind)
    if isinstance(option.kind, Ids):
        return _ids(owner, name, workspace, option)
    if option.kind is SWITCH:
        return _switch(owner, name, workspace, option)
    return choice(owner, name, workspace)


def _number(
    owner: param.Parameterized, name: str, workspace: Workspace, option: Option, kind: Number
) -> pn.widgets.TextInput:
    """A number in the workspace's units. For a quantity, "40 psi" and "3 bar" work too."""
    widget = text_box(option.label, description=option.help, placeholder=option.empty)

    def to_widget(value: float | None) -> str:
        if value is None:
            return ""
        if unit := kind.unit_in(workspace.units):
            value /= unit.si
            value = round(value, 2 if abs(value) < 10_000 else 0) or value
        return f"{value:.10g}"

    def from_widget(text: str) -> float | None:
        if not text.strip():
            if option.empty:
                return None
            wanted = kind.wanted(workspace.units)
            raise InputError(f"{option.label} cannot be empty: it must be {wanted}.")
        try:
            value = kind.parse(text, workspace.units)
        except InputError as error:
            raise InputError(f"{option.label}: {error}") from None
        option.require(value)
        return value

    def relabel(*_: object) -> None:
        if unit := kind.unit_in(workspace.units):
            widget.label = f"{option.label} ({unit.label})"
        show()

    show = _bind(widget, owner, name, workspace, to_widget, from_widget)
    relabel()
    if isinstance(kind.unit, Quantity):
        workspace.param.watch(relabel, ["unit_system", "network_state"])
    return widget


def choice(
    owner: param.Parameterized,
    name: str,
    workspace: Workspace,
    labels: Mapping[Any, str] | None = None,
    *,
    as_buttons: bool = False,
    **layout: Any,
) -> Any:
    """A drop-down or radio buttons for the values in `labels`, or else for the option's own."""
    option = option_of(owner.param[name])
    if labels is None:
        assert isinstance(option.kind, Choice)
        labels = {None: option.empty, **option.kind.labels} if option.empty else option.kind.labels
    # The widget holds labels alone, since it would show a value of None as no choice.
    values = {label: value for value, label in labels.items()}
    if as_buttons:
        widget = pn.widgets.RadioButtonGroup(options=list(values), **_options("choice", layout))
    else:
        widget = pn.widgets.Select(
            options=list(values), description=option.help, **_options("", layout)
        )
    widget.label = option.label
    _bind(widget, owner, name, workspace, labels.get, values.get)
    return widget


def _switch(owner: param.Parameterized, name: str, workspace: Workspace, option: Option) -> pn.Row:
    # A lone Checkbox is not tied to its label, so a screen reader could not name it.
    label = option.label
    widget = pn.widgets.CheckBoxGroup(options=[label], **styled("switch", margin=(4, 2, 4, 6)))
    _bind(widget, owner, name, workspace, lambda is_on: [label] if is_on else [], bool)
    if not option.help:
        return row(widget)
    return row(
        widget, pn.widgets.TooltipIcon(value=option.help, **styled(margin=0, align="center"))
    )


def _ids(
    owner: param.Parameterized, name: str, workspace: Workspace, option: Option
) -> pn.widgets.TextInput:
    """A tuple of ids, typed with commas between."""
    description = f"{option.help} Put commas between them."
    widget = text_box(option.label, description=description, placeholder=option.empty)

    def from_widget(text: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))

    _bind(widget, owner, name, workspace, ", ".join, from_widget)
    return widget


def in_pairs(controls: Sequence[Any]) -> list[pn.Row]:
    return [row(*controls[first : first + 2]) for first in range(0, len(controls), 2)]
