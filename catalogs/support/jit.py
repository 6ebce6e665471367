"""Compiling with numba, with a cache on disk wherever one can be kept."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from catalogs.cache import writable_folder
from catalogs.support.compiling import COMPILATIONS
from catalogs.support.linking import lazy_libraries

F = TypeVar("F", bound=Callable[..., Any])
_config: Any = numba.config


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        with COMPILATIONS.one(), lazy_libraries(self.state.targetctx.codegen()):
            return super().compile_extra(function)


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it: with no wrapper for Python, and cached only as part of them."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it anew for each constant that it is given."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Kernel(CPUDispatcher):
    """A kernel as Python calls it."""

    @cached_property
    def _callee(self) -> Any:
        return _Callee(self.py_func, {}, self.targetoptions | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._callee)

    def _compile_for_args(self, *args: Any, **kws: Any) -> Any:
        """In a thread, since LLVM would hold up a Ctrl-C for seconds, or lose it in one of its callbacks."""
        pool = ThreadPoolExecutor(1)
        compiled = pool.submit(super()._compile_for_args, *args, **kws)  # type: ignore[misc]
        pool.shutdown(wait=False)
        return compiled.result()


def cached_jit(**options: Any) -> Callable[[F], F]:
    """`numba.njit(cache=True, **options)`, which also works when the package and the home folder are read-only.

    The cache then goes to a folder that can be written. Where there is none, each process compiles anew.
    """

    def decorate(function: F) -> F:
        if _config.DISABLE_JIT:
            return function
        target_options = {"nopython": True, "no_cfunc_wrapper": True, **options}
        kernel: Any = _Kernel(function, {}, target_options, _KernelCompiler)
        _enable_caching(kernel)
        _watch_callees(kernel)
        return kernel

    return decorate


def _watch_callees(kernel: Any) -> None:
    """Numba watches only a kernel's own file, though the code of the kernels that it calls is compiled into it.

    The stamp joins the index's version, which is compared before the rest is unpickled: an older release's index may
    name types that are gone.
    """
    if index := getattr(kernel._cache, "_cache_file", None):
        index._source_stamp = _stamp(kernel.py_func.__module__)
        index._version = (numba.__version__, index._source_stamp)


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
