"""How the scheduler's kernels are compiled, and the types of their arrays."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from catalogs.support.jit import cached_jit

Float32s = NDArray[np.float32]
Records = NDArray[np.void]  # a structured array
# One element of a structured array. A kernel reads its fields as attributes, which numpy's types cannot express.
Record: TypeAlias = Any

F = TypeVar("F", bound=Callable[..., Any])
# Infinities stand for "never", so the flags that assume finite numbers are left out.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"}}


def kernel(function: F) -> F:
    """Cached on disk, and free of the interpreter's lock, so that threads use every core."""
    return cached_jit(nogil=True, **_OPTIONS)(function)


def inner(function: F) -> F:
    """A kernel that allocates nothing. Without reference counting, calling it is quicker."""
    return cached_jit(nogil=True, _nrt=False, **_OPTIONS)(function)


def inlined(function: F) -> F:
    """Part of a loop's body, which must be in the loop for it to vectorise."""
    return cached_jit(forceinline=True, _nrt=False, **_OPTIONS)(function)


def step(function: F) -> F:
    """A private step of a kernel, which allocates nothing. It is inlined, since passing tuples of arrays takes time.

    A step is compiled only as part of its callers, and Python calls it as it is written. It must stay in its callers'
    module, since the cache follows only kernels to others.
    """
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def allocating_step(function: F) -> F:
    """A step that makes arrays or uses lists."""
    return register_jitable(_nrt=True, **_OPTIONS)(function)
