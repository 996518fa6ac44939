"""`wdsopt examples` and `wdsopt methods`."""

import param
import typer

from wdsopt.backup.study import METHODS as BACKUP_METHODS
from wdsopt.examples import registry
from wdsopt.search.settings import Settings, setting_names
from wdsopt.sizing.methods.registry import METHODS
from wdsopt.valves.methods import METHODS as VALVE_METHODS

_METHODS_BY_COMMAND: dict[str, list[type[Settings]]] = {
    "size": [*METHODS.values()],
    "valves": [*VALVE_METHODS.values()],
    "backup": [*BACKUP_METHODS.values()],
}


def examples() -> None:
    """List the example networks. Their names can be given as NET in any command."""
    for example in registry.examples().values():
        typer.echo(f"{example.name:<10} {example.summary}. {example.credit}.")


def methods() -> None:
    """List each command's search methods, with the settings that --set changes."""
    for command, choices in _METHODS_BY_COMMAND.items():
        for method in choices:
            typer.echo(f"\n{command} --method {method.key}: {method.summary} {method.citation}")
            for name in setting_names(method):
                setting = method.param[name]
                values = setting.objects if isinstance(setting, param.Selector) else ()
                among = f" ({', '.join(map(str, values))})" if values else ""
                typer.echo(f"  {name}={setting.default}{among}\n      {setting.doc}")
