"""Controls in one style, each bound both ways to a parameter that holds SI.

A parameter's `label` names the control and its `doc` is the line of help.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import panel as pn
import param

from wdsopt.dashboard.components import Menu, Upload
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.workspace import Workspace
from wdsopt.network.decoding import UserFile
from wdsopt.search.settings import require_allowed
from wdsopt.units import Quantity, parse_quantity

_WIDE = {"sizing_mode": "stretch_width", "margin": (9, 6, 3, 6)}
#: Layout options for a control that is only as wide as its label.
SNUG: dict[str, Any] = {"sizing_mode": None, "width": None, "margin": 3, "styles": {"flex": "none"}}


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

    The section's `body` is visible while it is open.
    """
    body = pn.Column(sizing_mode="stretch_width", margin=(0, 0, 8, 0), visible=False)

    def open_or_close() -> None:
        body.param.update(objects=body.objects or list(build()), visible=not body.visible)
        header.css_classes = [*header.css_classes[:-1], "open" if body.visible else "shut"]

    header = button(title, open_or_close, workspace, look="flat fold icon shut", margin=(1, 6))
    section = column(header, body)
    section.body = body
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


def _bind(
    widget: Any,
    owner: param.Parameterized,
    name: str,
    workspace: Workspace,
    to_widget: Callable[[Any], Any] = lambda value: value,
    from_widget: Callable[[Any], Any] = lambda value: value,
) -> Callable[..., None]:
    """Bind a widget and a parameter both ways. An invalid value is reported and reverted."""

    def show(*_: object) -> None:
        widget.value = to_widget(getattr(owner, name))

    def take(shown: Any) -> None:
        if shown == to_widget(getattr(owner, name)):
            return  # unchanged; else the rounding for display would count as an edit
        with workspace.reporting_errors():
            value = from_widget(shown)
            require_allowed(owner.param[name], value, widget.label)
            if workspace.message and workspace.message.is_error:
                workspace.message = None
            setattr(owner, name, value)
        show()

    show()
    on_edit(widget, take, workspace)
    owner.param.watch(show, name)
    return show


def number(
    owner: param.Parameterized,
    name: str,
    workspace: Workspace,
    quantity: Quantity | None = None,
    placeholder: str = "none",
) -> pn.widgets.TextInput:
    """A number in the workspace's units. With a `quantity`, "40 psi" and "3 bar" work too."""
    parameter = owner.param[name]
    placeholder = placeholder if parameter.allow_None else ""
    widget = text_box(parameter.label, description=parameter.doc, placeholder=placeholder)

    def to_widget(value: float | None) -> str:
        if value is not None and quantity:
            value /= workspace.units[quantity].si
            value = round(value, 2 if abs(value) < 10_000 else 0)
        return "" if value is None else f"{value:.10g}"

    def from_widget(text: str) -> float | str | None:
        if not text.strip():
            return None
        if quantity:
            return parse_quantity(text, quantity, workspace.units)
        try:
            value = int(text) if isinstance(parameter, param.Integer) else float(text)
        except ValueError:
            return text  # which the parameter refuses
        return value

    show = _bind(widget, owner, name, workspace, to_widget, from_widget)
    if quantity is None:
        return widget

    def relabel(*_: object) -> None:
        widget.label = f"{parameter.label} ({workspace.units[quantity].label})"
        show()

    relabel()
    workspace.param.watch(relabel, ["unit_system", "network_state"])
    return widget


def choice(
    owner: param.Parameterized,
    name: str,
    workspace: Workspace,
    options: Mapping[str, Any] | None = None,
    *,
    as_buttons: bool = False,
    **layout: Any,
) -> Any:
    """A drop-down or radio buttons for `options` by label, or else for a Selector's objects."""
    parameter = owner.param[name]
    options = options or {str(one).replace("-", " ").capitalize(): one for one in parameter.objects}
    if as_buttons:
        widget = pn.widgets.RadioButtonGroup(options=list(options), **_options("choice", layout))
    else:
        widget = pn.widgets.Select(
            options=list(options), description=parameter.doc, **_options("", layout)
        )
    widget.label = parameter.label
    # The widget holds labels alone, since it would show a value of None as no choice.
    labels = {value: label for label, value in options.items()}
    _bind(widget, owner, name, workspace, labels.get, options.get)
    return widget


def switch(owner: param.Parameterized, name: str, workspace: Workspace) -> pn.Row:
    """An on/off switch for a Boolean parameter."""
    parameter = owner.param[name]
    # A lone Checkbox is not tied to its label, so a screen reader could not name it.
    label = parameter.label
    widget = pn.widgets.CheckBoxGroup(options=[label], **styled("switch", margin=(4, 2, 4, 6)))
    _bind(widget, owner, name, workspace, lambda is_on: [label] * is_on, bool)
    if not parameter.doc:
        return row(widget)
    return row(
        widget, pn.widgets.TooltipIcon(value=parameter.doc, **styled(margin=0, align="center"))
    )


def ids(owner: param.Parameterized, name: str, workspace: Workspace) -> pn.widgets.TextInput:
    """A tuple of ids, typed with commas between."""
    parameter = owner.param[name]
    widget = text_box(parameter.label, description=parameter.doc)

    def from_widget(text: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))

    _bind(widget, owner, name, workspace, ", ".join, from_widget)
    return widget


def field(owner: param.Parameterized, name: str, workspace: Workspace) -> Any:
    """The control that suits a parameter without a unit."""
    parameter = owner.param[name]
    if isinstance(parameter, param.Boolean):
        return switch(owner, name, workspace)
    if isinstance(parameter, param.Selector):
        return choice(owner, name, workspace)
    return number(owner, name, workspace, placeholder="auto")


def in_pairs(controls: Sequence[Any]) -> list[pn.Row]:
    return [row(*controls[first : first + 2]) for first in range(0, len(controls), 2)]
