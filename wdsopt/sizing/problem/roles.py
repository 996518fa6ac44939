"""What may be done to each pipe."""

from enum import IntFlag

import numpy as np

from wdsopt.changes.pipes import can_be_duplicated
from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.wording import name_some, named

_NOTHING_TO_KEEP = "unsized: a placeholder diameter is nothing to keep. Choose a size instead."


class Role(IntFlag):
    FIXED = 0
    SIZED = 1
    DUPLICATED = 2
    REPLACEABLE = 4


def pipes_by_tag(network: Network) -> dict[str, tuple[str, ...]]:
    """The ids of the pipes with each tag of the file's [TAGS] section."""
    tagged: dict[str, list[str]] = {}
    for pipe in network.links.pipe_ids:
        if pipe in network.links.tags:
            tagged.setdefault(network.links.tags[pipe], []).append(pipe)
    return {tag: tuple(tagged[tag]) for tag in sorted(tagged)}


def pipes_tagged(network: Network, tag: str) -> tuple[str, ...]:
    """Find the pipes that have a tag in the file's [TAGS] section.

    Parameters
    ----------
    network
        The network to look in.
    tag
        The tag. Case matters only if it tells two tags apart.

    Returns
    -------
    tuple of str
        The pipes' ids, in file order.

    Raises
    ------
    InputError
        If no pipe has the tag, or it matches several tags only when case is ignored.
    """
    tags = pipes_by_tag(network)
    alike = [tag] if tag in tags else [one for one in tags if one.casefold() == tag.casefold()]
    if len(alike) != 1:
        known = f"Its tags are {name_some(tags, 10)}." if tags else "It has no pipe in [TAGS]."
        raise InputError(f"{network.name} has no pipe tagged '{tag}'. {known}")
    return tags[alike[0]]


def assign_roles(
    network: Network,
    sized: tuple[str, ...] | str,
    fixed: tuple[str, ...],
    duplicated: tuple[str, ...] | str,
    replaceable: tuple[str, ...] | str,
) -> np.ndarray:
    """A `Role` for each link. "all" means every suitable pipe that no list names."""
    links = network.links

    def mask_of(ids: tuple[str, ...] | str, place: str) -> np.ndarray:
        mask = np.zeros(len(links), dtype=bool)
        mask[links.find_pipes(() if ids == "all" else ids, place)] = True
        return mask

    def refuse(mask: np.ndarray, complaint: str) -> None:
        if mask.any():
            pipes = (links.ids[link] for link in np.flatnonzero(mask))
            raise InputError(f"{named('Pipe', pipes, ('is', 'are'))} {complaint}")

    is_sized, is_fixed = mask_of(sized, "Pipes to size"), mask_of(fixed, "Fixed pipes")
    is_duplicated = mask_of(duplicated, "Pipes to duplicate")
    is_replaceable = mask_of(replaceable, "Pipes to replace")
    refuse(is_fixed & (is_duplicated | is_replaceable), "fixed, and so cannot be changed too.")
    refuse(is_sized & (is_duplicated | is_replaceable), "sized anew, and so cannot be kept too.")
    can_twin = can_be_duplicated(links)
    refuse(is_duplicated & ~can_twin, "closed, controlled or one-way, and cannot be duplicated.")

    free = links.is_pipe & (links.is_open | links.is_controlled) & ~is_fixed & ~is_sized
    unbuilt = free & links.is_placeholder
    if duplicated == "all":
        is_duplicated = free & can_twin & ~unbuilt
    if replaceable == "all":
        is_replaceable = free & ~unbuilt
    if sized == "all":
        rest = unbuilt if "all" in (duplicated, replaceable) else free
        is_sized = rest & ~is_duplicated & ~is_replaceable
    if "all" in (duplicated, replaceable) and not (is_duplicated | is_replaceable).any():
        refuse(unbuilt, _NOTHING_TO_KEEP)
    refuse((is_duplicated | is_replaceable) & links.is_placeholder, _NOTHING_TO_KEEP)
    roles = (
        (is_sized & ~is_fixed) * Role.SIZED
        + is_duplicated * Role.DUPLICATED
        + is_replaceable * Role.REPLACEABLE
    )
    if not roles.any():
        raise InputError("Every pipe is fixed, so there is nothing to choose. Free some pipes.")
    return roles
