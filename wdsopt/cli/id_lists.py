"""Read the lists of pipes and junctions that flags take.

EPANET allows commas in an id, and the ids `all` and `none`. `id:` marks one such id.
"""

import re
from collections.abc import Collection, Sequence

from wdsopt.errors import InputError
from wdsopt.network.model import IdIndex, Network
from wdsopt.sizing.problem.definition import PipeIds
from wdsopt.sizing.problem.roles import pipes_tagged
from wdsopt.units import Quantity, parse_quantity

_KEYWORDS = ("all", "none")


def read_pipes(texts: Sequence[str], network: Network, flag: str) -> PipeIds:
    """Return `all`, or the ids of the pipes named in every use of a flag."""
    known = IdIndex(network.links.pipe_ids)
    pipes: list[str] = []
    for text in map(str.strip, texts):
        if text.lower() in _KEYWORDS and text in known:
            raise InputError(
                f"{flag} {text} is ambiguous, since a pipe has that id. Write id:{text} for that "
                f"pipe, or {text.swapcase()} for {text.lower()} of them."
            )
        if text.lower() == "all":
            return "all"
        for name in () if text.lower() == "none" else _split(text, known, flag):
            is_tag = name.lower().startswith("tag:") and name not in known
            pipes += pipes_tagged(network, name[4:].strip()) if is_tag else (name,)
    network.links.find_pipes(pipes, flag)
    return tuple(dict.fromkeys(map(known.spelling, pipes)))


def read_listed_pipes(texts: Sequence[str], network: Network, flag: str) -> tuple[str, ...]:
    """Like `read_pipes`, but with `all` expanded to the ids."""
    pipes = read_pipes(texts, network, flag)
    return network.links.pipe_ids if isinstance(pipes, str) else pipes


def read_junctions(texts: Sequence[str], network: Network, flag: str) -> tuple[str, ...]:
    known = IdIndex(network.nodes.junction_ids)
    junctions = [name for text in texts for name in _split(text.strip(), known, flag)]
    if not junctions:
        raise InputError(f"{flag} names no junction.")
    network.nodes.find_junctions(junctions, flag)
    return tuple(dict.fromkeys(map(known.spelling, junctions)))


def read_any_ids(texts: Sequence[str], network: Network, flag: str) -> tuple[str, ...]:
    """Split lists of link or node ids. The caller checks that they exist."""
    known = IdIndex((*network.links.ids, *network.nodes.ids))
    return tuple(name for text in texts for name in _split(text.strip(), known, flag))


def read_fire(text: str, network: Network) -> tuple[tuple[str, ...], float]:
    """The junctions of a `--fire IDS=FLOW`, and the flow (m³/s) at each."""
    ids, equals, flow = text.rpartition("=")
    if not equals:
        raise InputError(f"--fire {text} gives no flow. Write it as {text}=30L/s.")
    hydrants = read_junctions([ids], network, "--fire")
    try:
        return hydrants, parse_quantity(flow, Quantity.FLOW, network.units)
    except InputError as error:
        raise InputError(f"--fire: {error}") from None


def read_price_factors(texts: Sequence[str], network: Network) -> dict[str, float]:
    """Read each `--price-factor IDS=F` into factors by pipe id. Later ones override earlier."""
    factors: dict[str, float] = {}
    for text in texts:
        ids, _, number = text.rpartition("=")
        try:
            factor = float(number if ids else "")
        except ValueError:
            raise InputError(
                f"--price-factor {text}: write it as tag:ROAD=1.5 or 1,2=1.5."
            ) from None
        factors |= dict.fromkeys(read_listed_pipes([ids], network, "--price-factor"), factor)
    return factors


def _split(text: str, known: Collection[str], flag: str) -> list[str]:
    if text.startswith("id:") and text not in known:
        return [text[3:]]
    parts = [part for part in map(str.strip, re.split("[,;]", text)) if part]
    if text in known:
        if len(parts) > 1 and all(part in known for part in parts):
            raise InputError(
                f"{flag} {text} is ambiguous: it is an id, and also a list of ids. Write "
                f"id:{text} for the one, or repeat {flag} for each of the others."
            )
        return [text]
    whole = (part in known or part.lower().startswith("tag:") for part in parts)
    names = ([part] if keep else part.split() for part, keep in zip(parts, whole, strict=True))
    return [name for group in names for name in group]
