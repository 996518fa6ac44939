"""Write a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from wdsopt.errors import InputError


def write_atomically(path: Path, data: bytes) -> None:
    """Write through a temporary file. A link at `path` is replaced, and its target left alone."""
    draft = path.parent / f".wdsopt-{secrets.token_hex(6)}.part"
    try:
        file = draft.open("xb")
        try:
            with file:
                if path.is_file():
                    shutil.copymode(path, draft)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
