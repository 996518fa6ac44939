"""Find the examples and their network files."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from wdsopt.errors import InputError
from wdsopt.hydraulics.library import package_folder
from wdsopt.hydraulics.reading import read_network
from wdsopt.network.decoding import UserFile
from wdsopt.network.model import Network

_DOWNLOAD_TIMEOUT_S = 15

_fetched: set[str] = set()


@dataclass(frozen=True)
class Example:
    """An example network's description, from the `example.toml` in its folder."""

    name: str
    title: str
    summary: str
    credit: str
    folder: Path
    tables: Mapping[str, Any] = field(repr=False)  # all of example.toml

    @property
    def sizing(self) -> Mapping[str, Any]:
        return self.tables.get("sizing", {})


@cache
def examples() -> dict[str, Example]:
    """Return all examples by name, in the order in which they are listed."""
    package = Path(__file__).parents[1]
    in_wheel, in_checkout = package / "networks", package.parent / "networks"
    found = []
    for path in (in_wheel if in_wheel.is_dir() else in_checkout).glob("*/example.toml"):
        tables = tomllib.loads(path.read_text("utf-8"))
        words = tables["title"], tables["summary"], tables["credit"]
        found.append(Example(path.parent.name, *words, path.parent, tables))
    return {one.name: one for one in sorted(found, key=lambda one: one.tables["order"])}


def find_example(name: str) -> Example:
    if name not in examples():
        raise InputError(f"There is no example '{name}'. Choose {', '.join(examples())}.")
    return examples()[name]


def example_network(name: str) -> Network:
    """Return an example's network. Modena is downloaded on first use.

    Parameters
    ----------
    name
        The example's name, such as "two-loop" or "net3". `wdsopt examples` lists them.

    Returns
    -------
    Network
        The same object on every call.

    Raises
    ------
    InputError
        If there is no such example, or the download fails. To work offline, put the file in a
        folder, and name that folder in the environment variable `WDSOPT_NETWORKS`.
    """
    return _read_example(name)


@cache
def _read_example(name: str) -> Network:
    example = find_example(name)
    source = example.tables.get("source", {})
    if "url" in source:
        path = fetch(f"{name}.inp", source["url"], source["sha256"])
        _fetched.add(name)
    elif "package" in source:
        path = package_folder(source["package"]) / source["path"]
    else:
        path = example.folder / "network.inp"
    return read_network(UserFile(f"{name}.inp", path.read_bytes()))


def example_of(network: Network) -> Example | None:
    """The example whose network this is, unchanged. Nothing is downloaded to find out."""
    example = examples().get(network.name.removesuffix(".inp"))
    if not example or ("url" in example.tables.get("source", {}) and example.name not in _fetched):
        return None
    return example if example_network(example.name).source == network.source else None


def fetch(file_name: str, url: str, sha256: str) -> Path:
    """Find a file in the WDSOPT_NETWORKS folder or in the cache, or else download it."""
    if folder := os.environ.get("WDSOPT_NETWORKS"):
        for path in (Path(folder, file_name), Path(folder, Path(file_name).stem, "network.inp")):
            if path.is_file():
                return path
    import pooch

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_DOWNLOAD_TIMEOUT_S)
    try:
        cache_folder = pooch.os_cache("wdsopt")
        return Path(
            pooch.retrieve(url, f"sha256:{sha256}", file_name, cache_folder, None, downloader)
        )
    except (OSError, ValueError) as error:
        cause = "it was not the expected file" if isinstance(error, ValueError) else "no connection"
        raise InputError(
            f"{file_name} could not be downloaded ({cause}). Save {url} as {file_name} in a "
            "folder, and set the environment variable WDSOPT_NETWORKS to that folder."
        ) from None
