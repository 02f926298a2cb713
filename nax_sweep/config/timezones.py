"""Time zones from the `tzdata` package alone. Python would prefer the system's, of any age."""

import functools
from importlib import resources
from zoneinfo import ZoneInfo


@functools.cache
def zone_names() -> frozenset[str]:
    """Return the name of every zone."""
    return frozenset(resources.files("tzdata").joinpath("zones").read_text().split())


@functools.cache
def zone_named(name: str) -> ZoneInfo:
    """Return a zone, without a change to how the caller's own code finds them."""
    if name not in zone_names():  # an earlier release took any that the system has
        return ZoneInfo(name)
    with resources.files("tzdata.zoneinfo").joinpath(name).open("rb") as file:
        return ZoneInfo.from_file(file)
