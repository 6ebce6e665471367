"""Compiling with numba, with a cache on disk wherever one can be kept."""

from collections.abc import Callable
from contextlib import suppress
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
        return kernel

    return decorate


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
