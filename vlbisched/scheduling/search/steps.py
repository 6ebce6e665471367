"""How the private steps of a kernel are compiled.

A step is compiled only as part of its callers. It gets no wrapper for Python, and no second version for a literal
argument, so that splitting a kernel adds little to the time of compiling it. It must stay private to its module, since
the cache on disk notices an edit in another module only through the kernels imported from there.
"""

from numba.extending import register_jitable

from vlbisched.scheduling.jit import _OPTIONS, F


def step(function: F) -> F:
    """A step that allocates nothing. It is inlined, since passing tuples of arrays takes time."""
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def allocating_step(function: F) -> F:
    """A step that makes arrays or uses lists."""
    return register_jitable(_nrt=True, **_OPTIONS)(function)
