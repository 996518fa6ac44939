"""Open a user's file, and detect its text encoding."""

import codecs
import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from wdsopt.errors import InputError
from wdsopt.network.code_pages import ENCODINGS, guess_code_page

MAX_FILE_BYTES = 100 * 1024**2
_VALID_LETTERS_PER_STRAY_BYTE = 3  # code pages pass for UTF-8 by chance far less often

# The UTF-32 byte-order mark begins with the UTF-16 one, so it is tested first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}


@dataclass(frozen=True)
class Decoded:
    """A file's text, and the encoding that it was read in."""

    text: str
    encoding: str
    assumed: bool = False  # the encoding is a guess

    @property
    def note(self) -> str:
        """A note of the assumed encoding, with a sample word for the user to check."""
        found = re.search(r"[^\0-\x7f]", self.text)
        at = found.start() if found else 0
        before = re.split(r"[\s;,]", self.text[max(at - 15, 0) : at])[-1]
        after = re.split(r"[ \t\r\n;,]", self.text[at : at + 15])[0]
        return (
            f"The file does not say its encoding. {ENCODINGS[self.encoding]} was assumed, "
            f"which gives '{before}{after}'."
        )


@dataclass(frozen=True)
class UserFile:
    """A file held in memory, as uploaded or as read from disk.

    Parameters
    ----------
    name
        The file's name, for messages.
    data
        Its contents, at most 100 MB.
    """

    name: str
    data: bytes = field(repr=False)

    def __post_init__(self) -> None:
        if len(self.data) > MAX_FILE_BYTES:
            limit_mb = MAX_FILE_BYTES // 1024**2
            raise InputError(f"{self.name} is larger than the limit of {limit_mb} MB.")


#: What every reader takes.
FileSource = str | PathLike[str] | UserFile


def open_file(source: FileSource) -> UserFile:
    """Read a path into memory. A `UserFile` is returned as it is."""
    if isinstance(source, UserFile):
        return source
    path = Path(source)
    try:
        with path.open("rb") as file:
            return UserFile(path.name, file.read(MAX_FILE_BYTES + 1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def decode(file: UserFile, encoding: str | None = None) -> Decoded:
    """Decode a text file. A byte-order mark, or evident UTF-16 or UTF-32, overrides `encoding`."""
    data = file.data
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if marked != "utf-8-sig" and (stated := marked or _wide_encoding(data) or encoding):
        try:
            return Decoded(data.decode(stated), _usual_name(stated))
        except UnicodeError:
            raise InputError(f"{file.name} is damaged, or is not in {stated}.") from None
        except LookupError:
            raise InputError(
                f"There is no encoding called '{stated}'. Choose {', '.join(ENCODINGS)}."
            ) from None
    try:
        return Decoded(data.decode("utf-8-sig"), marked or "utf-8")
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
    if (text := _mostly_utf8(data)) is not None:
        return Decoded(text, "utf-8", assumed=True)
    guess = guess_code_page(data)
    return Decoded(data.decode(guess), guess, assumed=True)


def _mostly_utf8(data: bytes) -> str | None:
    """Decode UTF-8 with a few stray Windows-1252 bytes in it. None if there are too many."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(data) - len(text.encode("utf-8", "ignore"))
    valid = len(text) - len(text.encode("ascii", "ignore")) - stray
    if valid < _VALID_LETTERS_PER_STRAY_BYTE * stray:
        return None
    as_windows = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
    return text.translate(as_windows)


def _usual_name(encoding: str) -> str:
    name = codecs.lookup(encoding).name
    return "latin-1" if name == "iso8859-1" else name


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 without a byte-order mark, by the positions of its zero bytes."""
    start = data[:4000]
    zeros = tuple(3 * start[at::4].count(0) > len(start) / 4 for at in range(4))
    return _ZERO_BYTES.get(zeros)
