"""Refuses arrays that cannot fit, before the system would kill the process for them."""

from __future__ import annotations

import contextlib
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from perfectc._errors import TooExpensiveError

_ALWAYS_FITS = 2**26
_USABLE_SHARE = 0.75
_PROCESS, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def require_memory(needed: float, subject: str, advice: str) -> None:
    """Raise if `needed` more bytes would take most of the memory that this process may use."""
    if needed > _ALWAYS_FITS and needed > _USABLE_SHARE * (total := _total_memory()):
        raise TooExpensiveError(
            f"{subject} needs {_shown(needed)} of memory, and this process can have"
            f" {_shown(total)}. {advice}"
        )


def _total_memory() -> float:
    """Infinite on Windows, which does not overcommit, so there NumPy itself raises in time."""
    physical = math.inf
    with contextlib.suppress(AttributeError, OSError, ValueError):
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    under_cgroups = min(_cgroup_limits(), default=math.inf) - _in_use("RssAnon")
    return max(min(physical, under_cgroups, *_room_under_ulimits()), 0)


def _room_under_ulimits() -> Iterator[float]:
    if sys.platform != "win32":
        import resource

        for kind, measure in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - _in_use(measure)


def _cgroup_limits() -> Iterator[int]:
    """Those of this process's group and of each above it, in both versions of the interface."""
    for line in ["0::/", "0:memory:/", *_text(_PROCESS / "cgroup").splitlines()]:
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            group = Path(path.lstrip("/"))
            for each in (group, *group.parents):
                if (limit := _text(_CGROUPS / controllers / each / name).strip()).isdecimal():
                    yield int(limit)


def _in_use(measure: str) -> int:
    found = re.search(rf"^{measure}:\s*(\d+) kB", _text(_PROCESS / "status"), re.M)
    return 1024 * int(found[1]) if found else 0


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _shown(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
