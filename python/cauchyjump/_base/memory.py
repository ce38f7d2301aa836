"""Refuses a result that this machine could not hold, before any work is done."""

import math
import os
from contextlib import suppress
from pathlib import Path

from .errors import InputError

# A result may take this fraction of the memory, since saving it or working on it makes a copy.
_FRACTION = 0.5
# Smaller results are not worth the look-up.
_SMALL = 2**26
# Where Linux states a container's limit. Past it, the process is killed without a message.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def installed_bytes() -> float:
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        # `ulimit -v` and `ulimit -d`, as batch queues set them. Without a limit they are negative.
        limits += [resource.getrlimit(one)[0] for one in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(size: int, what: str) -> None:
    if size > _SMALL and size > _FRACTION * (installed := installed_bytes()):
        raise InputError(
            f"{what} need {size / 1e9:.3g} GB, past the limit of half the memory that this process may use "
            f"({installed / 1e9:.3g} GB)"
        )
