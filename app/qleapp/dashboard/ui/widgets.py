"""Panel's widgets in the dashboard's look, each bound to a parameter or an action."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param

from qleapp.dashboard.ui.components import Slider, style_sheet
from qleapp.live.parsing import read_number


def look(kind: str, name: str, *classes: str) -> dict[str, Any]:
    """Return the keywords that give a widget its style, and a class by which to find it."""
    sheets = [style_sheet("widget"), style_sheet(kind)]
    return {"stylesheets": sheets, "css_classes": [name, *classes], "margin": 0}


def button(name: str, label: Any, action: Callable[[], object], *classes: str) -> pn.widgets.Button:
    """`label` may be a parameter. `classes` may hold "primary", "small" or "link"."""
    options = look("button", name, *classes)
    return pn.widgets.Button(label=label, on_click=lambda event: action(), **options)


def select(parameter: param.Parameter, *classes: str, **options: Any) -> pn.widgets.Select:
    """With the class "restarts", the arrow keys open the menu and do not choose from it unseen."""
    options |= look("field", _name(parameter), *classes)
    return pn.widgets.Select.from_param(parameter, **options)


def switch(parameter: param.Parameter) -> pn.widgets.CheckBoxGroup:
    """A group of one, since the lone Checkbox does not tie its label to its box."""
    owner: Any = parameter.owner
    key, on = _name(parameter), [parameter.label]
    value = on if getattr(owner, key) else []
    widget = pn.widgets.CheckBoxGroup(options=on, value=value, **look("switch", key, "switch"))
    widget.param.watch(lambda event: setattr(owner, key, bool(event.new)), "value")
    owner.param.watch(lambda event: setattr(widget, "value", on if event.new else []), key)
    return widget


def tabs(parameter: param.Parameter) -> pn.widgets.RadioBoxGroup:
    options = look("tabs", _name(parameter), "tabs")
    return pn.widgets.RadioBoxGroup.from_param(parameter, inline=True, **options)


def slider(
    parameter: param.Parameter, complain: Callable[[str], None] | None = None, **options: Any
) -> Slider:
    """`options` are those of `Slider.options`."""
    options = {"whole": isinstance(parameter, param.Integer), **options}
    classes = [_name(parameter), "slider"]
    # The bare design, since the usual one looks for its files at every move.
    look = {"css_classes": classes, "margin": 0, "design": pn.theme.Design}
    widget = Slider.from_param(parameter, options=options, **look)
    widget.read = lambda text: _typed(parameter, text, complain)
    return widget


def box(parameter: param.Parameter, complain: Callable[[str], None]) -> pn.widgets.TextInput:
    """A box for a number, which is read as a link's would be."""
    owner: Any = parameter.owner
    key = _name(parameter)
    widget = pn.widgets.TextInput(
        label=parameter.label,
        value=str(getattr(owner, key)),
        description=parameter.doc,
        **look("field", key),
    )

    def show(*events: object) -> None:
        widget.value = str(getattr(owner, key))

    def read(event: param.parameterized.Event) -> None:
        if (value := _typed(parameter, event.new, complain)) is not None:
            setattr(owner, key, value)
        show()

    widget.param.watch(read, "value")
    owner.param.watch(show, key)
    return widget


def for_parameter(parameter: param.Parameter) -> pn.viewable.Viewable:
    """Return the widget that suits a parameter of a view."""
    if isinstance(parameter, param.Boolean):
        return switch(parameter)
    if isinstance(parameter, param.Selector):
        return select(parameter)
    if isinstance(parameter, param.Number) and None not in (parameter.bounds or [None]):
        return slider(parameter)
    return pn.Param(parameter.owner, parameters=[parameter.name], show_name=False)


def _name(parameter: param.Parameter) -> str:
    return str(parameter.name)


def _typed(
    parameter: param.Parameter, text: str, complain: Callable[[str], None] | None
) -> float | None:
    try:
        return read_number(parameter, text)
    except ValueError as error:
        if complain:
            complain(str(error))
        return None
