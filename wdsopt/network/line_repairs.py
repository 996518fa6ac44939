"""Work around EPANET 2.2's parsing of quoted ids and of long lines."""

import re

LONG_LINE_BYTES = 1022  # with its line end; the parser takes what follows for a new line
_COMMENT_CHARACTERS = 200  # of at most four bytes each
_QUOTED = re.compile(r'(?<![^ \t])"[^"]*"?')


def pad_quotes(line: str) -> str:
    """Pad a row that has quoted ids with blanks, because the parser miscounts its length.

    It stops a character short for each quoted token, or runs on into the comment by as much as
    the token holds after its first blank.
    """
    body = line.rstrip("\r\n")
    data, _, comment = body.partition(";")
    quoted = _QUOTED.findall(data)
    if not quoted:
        return line
    before, after = " " * (len(quoted) + 1), " " * len("".join(quoted).encode())
    if data.endswith(before) and comment.startswith(after):
        return line
    return f"{data}{before};{after}{comment}{line[len(body) :]}"


def wrap(line: str, encoding: str, newline: str) -> str:
    """Move the excess of a long line to comment lines below it."""
    if len(line.encode(encoding)) <= LONG_LINE_BYTES:
        return line
    body = line.rstrip("\r\n")
    data, _, comment = body.partition(";")
    kept, excess = split_long(data, encoding)
    comment = f"{excess} {comment}".strip()
    starts = range(0, len(comment), _COMMENT_CHARACTERS)
    comments = [f";{comment[start : start + _COMMENT_CHARACTERS]}" for start in starts]
    return newline.join([pad_quotes(kept)] * bool(kept) + comments) + line[len(body) :]


def split_long(data: str, encoding: str) -> tuple[str, str]:
    """The tokens that fit on a line, and those that do not."""
    tokens = re.findall(r'"[^"]*"?|[^ \t\r\n]+', data)
    room = LONG_LINE_BYTES - len(" ;\r\n")
    for count, token in enumerate(tokens):
        room -= len(token.encode(encoding)) + 1 + (len(token.encode()) + 1) * (token[0] == '"')
        if room < 0:
            return " ".join(tokens[:count]), " ".join(tokens[count:])
    return " ".join(tokens), ""
