"""The steps that bring a project of an older format version up to the present one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from wdsopt.exports.shared_needs_migration import share_needs

Conversion = Callable[[dict[str, Any]], dict[str, Any]]


def _unchanged(values: dict[str, Any]) -> dict[str, Any]:
    return values


@dataclass(frozen=True)
class Migration:
    """The step from one format version to the next.

    `index` converts `project.json` before it is decoded. It is for saved classes, which cannot be
    built from a field that they no longer have.

    `inputs` converts the decoded inputs, after the `index` of every step has run. It is for the
    dashboard's `inputs[page key][input name]`. A script names its inputs as it likes, so leave
    inputs alone unless they hold the dashboard's "scene".
    """

    index: Conversion = _unchanged
    inputs: Conversion = _unchanged


#: In order, starting with the step from version 1 to 2. Adding one raises the format version.
MIGRATIONS = (
    Migration(inputs=share_needs),  # version 2 also has fields that wdsopt 0.2.0 cannot read
)
FORMAT_VERSION = len(MIGRATIONS) + 1


def migrations_from(version: int) -> tuple[Migration, ...]:
    """Return the steps that a project of this format version needs, in order."""
    if version < 1:
        raise ValueError(f"there is no format version {version}")
    return MIGRATIONS[version - 1 :]
