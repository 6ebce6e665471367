"""Compiling with numba, with a cache on disk wherever one can be kept."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from catalogs.cache import writable_folder

F = TypeVar("F", bound=Callable[..., Any])
_jit: Any = numba.njit
_config: Any = numba.config


def cached_jit(**options: Any) -> Callable[[F], F]:
    """`numba.njit(cache=True, **options)`, which also works when the package and the home folder are read-only.

    The cache then goes to a folder that can be written. Where there is none, each process compiles anew.
    """

    def decorate(function: F) -> F:
        kernel = _jit(**options)(function)
        if numba.extending.is_jitted(kernel):  # it is not under NUMBA_DISABLE_JIT
            _enable_caching(kernel)
            _watch_callees(kernel)
        return kernel

    return decorate


def _watch_callees(kernel: Any) -> None:
    """Numba watches only a kernel's own file, though the code of the kernels that it calls is compiled into it."""
    if index := getattr(kernel._cache, "_cache_file", None):
        index._source_stamp = _stamp(kernel.py_func.__module__)


@cache
def _stamp(module_name: str) -> str:
    """A digest of a module's text, the numbers and named tuples that it imports, and its callees' modules."""
    module = sys.modules[module_name]
    parts = [inspect.getsource(module)]
    for name, value in sorted(vars(module).items()):
        if isinstance(value, int | float):
            parts.append(f"{name} = {value!r}")
        elif isinstance(value, type) and hasattr(value, "_fields"):
            parts.append(f"{name} = {value._fields!r}")
        elif numba.extending.is_jitted(value) and value.py_func.__module__ != module_name:
            parts.append(_stamp(value.py_func.__module__))
        elif inspect.ismodule(value) and any(map(numba.extending.is_jitted, vars(value).values())):
            parts.append(_stamp(value.__name__))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _enable_caching(kernel: Any) -> None:
    try:
        kernel.enable_caching()
    except RuntimeError:  # none of numba's own places can be written
        if folder := writable_folder("kernels"):
            _enable_caching_in(folder, kernel)


def _enable_caching_in(folder: Path, kernel: Any) -> None:
    """Numba takes the folder only from its global setting, which is put back for the user's own kernels."""
    usual = _config.CACHE_DIR
    _config.CACHE_DIR = str(folder)
    try:
        with suppress(RuntimeError):
            kernel.enable_caching()
    finally:
        _config.CACHE_DIR = usual
