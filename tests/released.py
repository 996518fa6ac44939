"""Compare an opened project with the record of what the release that saved it read from it.

A record is the JSON file beside the project. It gives a network as the SHA-256 of its file, and an
object as some of its attributes, so a class may gain fields. Neither file may ever change.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from enum import Enum

import numpy as np

from wdsopt import Network, write_results


def record_of(project_path):
    return json.loads(project_path.with_suffix(".json").read_text("utf-8"))


def differences(value, recorded, place=""):
    """List each place where `value` is not as recorded."""
    value = _plain(value)
    if isinstance(recorded, dict) and not isinstance(value, Mapping):
        value = {name: getattr(value, name) for name in recorded if hasattr(value, name)}
    if isinstance(recorded, dict) and value.keys() == recorded.keys():
        parts = recorded.items()
    elif isinstance(recorded, list) and isinstance(value, list) and len(value) == len(recorded):
        parts = enumerate(recorded)
    elif _is_equal(value, recorded):
        return []
    else:
        return [f"{place} is {value!r:.300}, but was {recorded!r:.300}"]
    return [line for key, part in parts for line in differences(value[key], part, f"{place}/{key}")]


def missing_outputs(result, recorded, folder):
    """Write every result file, and list the released files and result.json keys that are gone."""
    write_results(result, folder)
    files = {path.name for path in folder.iterdir() if path.stat().st_size}
    keys = set(_key_paths(json.loads((folder / "result.json").read_bytes())))
    return sorted({*recorded["files"], *recorded["result_json_keys"]} - files - keys)


def _plain(value):
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Network):
        return hashlib.sha256(value.to_bytes()).hexdigest()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return list(value) if type(value) is tuple else value


def _is_equal(value, recorded):
    if isinstance(recorded, float) and isinstance(value, int | float):
        return math.isclose(value, recorded, rel_tol=1e-6)  # some figures are computed on opening
    return value == recorded


def _key_paths(value, path=""):
    """Yield every key as "/outer/inner". The items of a list share the list's path."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            yield from _key_paths(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _key_paths(item, path)
