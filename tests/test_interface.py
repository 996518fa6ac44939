"""What programs may rely on. `python -m tests.test_interface` prints it, for interface.txt."""

import inspect
import re
import subprocess
import sys
from enum import Enum
from functools import cached_property
from pathlib import Path
from types import FunctionType

import param
import pytest
import typer

import wdsopt
from wdsopt.cli.main import app

ROOT = Path(__file__).parents[1]
PINNED = Path(__file__).with_name("interface.txt")


def arguments_of(thing):
    """A line for each, so that adding one changes none. `!` marks one without a default."""
    if isinstance(thing, type) and issubclass(thing, param.Parameterized):
        return [f"({name}=)" for name in thing.param if name != "name"]
    if isinstance(thing, type) and issubclass(thing, Enum):
        return [f".{member.name}" for member in thing]
    if isinstance(thing, type) and issubclass(thing, Exception):
        return []
    parameters = [one for one in inspect.signature(thing).parameters.values() if one.name != "self"]
    return [
        f"({'' if one.kind is one.KEYWORD_ONLY else f'{place}: '}{one.name}"
        f"{'!' if one.default is one.empty else '='})"
        for place, one in enumerate(parameters)
    ]


def bases_of(thing):
    """A function alone, or a class with those of our classes that it inherits from."""
    return [kind for kind in getattr(thing, "__mro__", [thing]) if "wdsopt" in kind.__module__]


def members_of(thing):
    """The public methods and properties that a class has from our own code."""
    kinds = FunctionType | classmethod | staticmethod | property | cached_property
    return {
        name: member
        for kind in reversed(bases_of(thing))
        for name, member in vars(kind).items()
        if not name.startswith("_") and isinstance(member, kinds)
    }


def interface():
    for name in sorted(wdsopt.__all__):
        thing = getattr(wdsopt, name)
        yield name
        yield from (name + argument for argument in arguments_of(thing))
        for member in sorted(members_of(thing)):
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(thing, member)) and callable(method):
                yield from (f"{name}.{member}{one}" for one in arguments_of(method))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"wdsopt {name}"
        for one in command.params:
            yield from (f"wdsopt {name} {flag}" for flag in (*one.opts, *one.secondary_opts))


def test_the_public_interface_is_the_pinned_one():
    assert set(interface()) == set(PINNED.read_text().splitlines())


@pytest.mark.parametrize("name", sorted(wdsopt.__all__))
def test_a_public_name_is_documented_with_its_parameters_and_result(name):
    thing = getattr(wdsopt, name)
    assert thing.__doc__ and not thing.__doc__.startswith(f"{name}(")  # as a dataclass makes up
    for member in members_of(thing):
        assert inspect.getdoc(getattr(thing, member)), member
    if isinstance(thing, type) and issubclass(thing, param.Parameterized):
        assert [key for key in thing.param if not thing.param[key].doc] == []
    elif not (isinstance(thing, type) and issubclass(thing, Enum | Exception)):
        lines = "\n".join(inspect.cleandoc(kind.__doc__ or "") for kind in bases_of(thing))
        described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w, ]+)\n    \S", lines)))
        signature = inspect.signature(thing)
        assert [key for key in signature.parameters if key not in described and key[0] != "_"] == []
        if inspect.isfunction(thing) and signature.return_annotation is not None:
            assert "Returns\n-------" in lines


def test_the_manual_lists_every_public_name_and_command():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs" / "api").glob("*.md"))
    assert set(re.findall(r"(?m)^::: wdsopt\.(\w+)$", pages)) == set(wdsopt.__all__)
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    commands = typer.main.get_command(app).commands
    assert [name for name in commands if f"`wdsopt {name}" not in reference] == []


def test_sizing_imports_neither_the_page_nor_wntr():
    script = "import sys, wdsopt, wdsopt.cli.main; wdsopt.size_pipes; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "wdsopt.sizing.study" in loaded
    assert not {"panel", "bokeh", "wntr", "pandas", "dask"} & set(loaded)


if __name__ == "__main__":
    print(*interface(), sep="\n")
