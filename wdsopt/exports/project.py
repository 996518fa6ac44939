"""Save and open project files. docs/results.md describes the format."""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from wdsopt.errors import InputError
from wdsopt.exports.codec import Decoder, Encoder, build
from wdsopt.exports.migrations import FORMAT_VERSION, migrations_from
from wdsopt.exports.writing import write_atomically
from wdsopt.network.decoding import MAX_FILE_BYTES, FileSource, open_file
from wdsopt.network.model import Network
from wdsopt.search.progress import StudyResult

SUFFIX = ".wdsopt"
MAX_UNPACKED_BYTES = 1000 * 1024**2
MAX_SHARED_OBJECTS = 10_000

_FORMAT, _INDEX = "wdsopt project", "project.json"
_ZIP_MARK = b"PK\x03\x04"


@dataclass(frozen=True, eq=False)
class SavedProject:
    """A network with inputs and results, which can be saved as one `.wdsopt` file.

    Parameters
    ----------
    network
        The network that is being studied.
    inputs
        Problems, catalogues, limits, plain values and the like, under names of your choosing.
    results
        Results of studies, under names of your choosing.
    """

    network: Network
    inputs: Mapping[str, Any] = field(default_factory=dict)
    results: Mapping[str, StudyResult] = field(default_factory=dict)


def project_bytes(project: SavedProject) -> bytes:
    """Encode a project file, refusing one that is too large to be opened again."""
    encoder = Encoder()
    parts = {name: encoder.encode(part) for name, part in vars(project).items()}
    index = {"format": _FORMAT, "format_version": FORMAT_VERSION, "shared": encoder.shared}
    files = {_INDEX: json.dumps({**index, "project": parts}).encode(), **encoder.files}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():  # undated, so that equal projects are equal files
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=3)
    if (
        max(buffer.tell(), len(files[_INDEX])) > MAX_FILE_BYTES
        or encoder.bytes_to_read + len(files[_INDEX]) > MAX_UNPACKED_BYTES
        or len(encoder.shared) > MAX_SHARED_OBJECTS
    ):
        raise InputError(f"The project is past {_limits()}. Save it with fewer results.")
    return buffer.getvalue()


def save_project(project: SavedProject, path: str | PathLike[str]) -> Path:
    """Write a project to a file. If that fails, an earlier file there is left as it was.

    Parameters
    ----------
    project
        The network, inputs and results to save.
    path
        The file to write. An existing one is replaced only if its name ends in `.wdsopt`.

    Returns
    -------
    Path
        The file.

    Raises
    ------
    InputError
        If the file cannot be written, another kind of file is at `path`, or the project is too
        large to be opened again.
    TypeError
        If the project holds a value of a type that the format cannot store.
    """
    path = Path(path)
    if path.suffix.lower() != SUFFIX and path.exists():
        raise InputError(f"{path} exists and is not a project. Choose a name ending in {SUFFIX}.")
    write_atomically(path, project_bytes(project))
    return path


def open_project(source: FileSource) -> SavedProject:
    """Read a project file. Its networks and problems are validated as if they were new.

    A project from an earlier release is converted as it is read. The file does not change.

    Parameters
    ----------
    source
        The path of a `.wdsopt` file.

    Returns
    -------
    SavedProject
        The network, inputs and results that were saved.

    Raises
    ------
    InputError
        If the file cannot be read, is not a project, is damaged or too large, or was saved in a
        newer format.
    """
    file = open_file(source)
    if not file.data.startswith(_ZIP_MARK):
        raise InputError(f"{file.name} is not a wdsopt project.")
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            return _read(_Unpacker(archive))
    except InputError as error:
        raise InputError(f"Cannot open {file.name}. {error}") from None
    except Exception as error:  # zip, JSON, numpy and each saved class fail in their own ways
        raise InputError(f"{file.name} is damaged: {error}. Open another copy.") from error


class _Unpacker:
    """Reads zip members into memory, never onto disk, and limits their total unpacked size."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self._bytes_left = MAX_UNPACKED_BYTES

    def read(self, name: str) -> bytes:
        member = self.archive.getinfo(name)
        self._bytes_left -= member.file_size
        if self._bytes_left < 0 or (name == _INDEX and member.file_size > MAX_FILE_BYTES):
            raise InputError(f"It is past {_limits()}.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} is not compressed with deflate")  # others unpack unbounded
        with self.archive.open(member) as packed:
            return packed.read(member.file_size)


def _read(unpacker: _Unpacker) -> SavedProject:
    index = json.loads(unpacker.read(_INDEX)) if _INDEX in unpacker.archive.namelist() else {}
    if index.get("format") != _FORMAT:
        raise InputError("It is not a wdsopt project.")
    if index["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"A newer wdsopt saved it, in format version {index['format_version']}; this one reads "
            f"up to version {FORMAT_VERSION}. Upgrade wdsopt."
        )
    if len(index["shared"]) > MAX_SHARED_OBJECTS:
        raise InputError(f"It is past {_limits()}.")
    migrations = migrations_from(index["format_version"])
    for migration in migrations:
        index = migration.index(index)
    decoder = Decoder(unpacker.read, index["shared"])
    parts = {name: decoder.decode(part) for name, part in index["project"].items()}
    project = build(SavedProject, parts)
    for migration in migrations:
        project = replace(project, inputs=migration.inputs(dict(project.inputs)))
    return project


def _limits() -> str:
    return (
        f"the limit of {MAX_FILE_BYTES // 1024**2} MB, {MAX_UNPACKED_BYTES // 1024**2:,} MB "
        f"unpacked or {MAX_SHARED_OBJECTS:,} objects"
    )
