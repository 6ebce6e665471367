"""Machine code only for the kernels that Python calls.

Numba optimizes each function together with all that it calls, and makes machine code of the whole. A function at the
end of a chain of calls is so compiled once for each link, though only the copy in the outermost kernel ever runs.
Here a function stays as LLVM's intermediate code until its address is asked for.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import ir  # type: ignore[import-untyped]
from llvmlite.binding import Linkage  # type: ignore[import-untyped]
from numba.core.codegen import JITCodeLibrary

_TESTED_NUMBA = (0, 68)  # these classes are private, so any other version compiles in its own, slower way
_COMPILED = "_ZN"  # starts the name of each function that numba has compiled, unlike those of its runtime
_ENVIRONMENT = "_ZN08NumbaEnv"  # and of the global in which numba stores a function's Python constants


class _LazyLibrary(JITCodeLibrary):
    """One function with its callees. Finalizing only links them."""

    _has_machine_code = False

    def _optimize_functions(self, module: Any) -> None:
        """Numba's own would set up its passes even for each function that is only declared."""
        module.data_layout = self.codegen._data_layout
        definitions = [function for function in module.functions if not function.is_declaration]
        super()._optimize_functions(SimpleNamespace(functions=definitions))

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if not self._has_machine_code:
            if all(function.name != name for function in self.get_defined_functions()):
                self._place_environments()
                return 0
            self._hide_callees()
            super()._optimize_final_module()
            super()._finalize_final_module()
            self._has_machine_code = True
        return int(super().get_pointer_to_function(name))

    def _hide_callees(self) -> None:
        """LLVM may then drop the arguments that a callee does not use, which are most of a tuple of arrays."""
        for function in self.get_defined_functions():
            if function.linkage == Linkage.linkonce_odr and function.name.startswith(_COMPILED):
                function.linkage = Linkage.internal

    def _place_environments(self) -> None:
        """Numba goes on to write to these globals, so they need an address."""
        library = JITCodeLibrary(self.codegen, f"{self.name}.environments")
        module = library.create_ir_module("environments")
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                place = ir.GlobalVariable(module, ir.IntType(8).as_pointer(), variable.name)
                place.linkage = "common"
                place.initializer = ir.Constant(place.value_type, None)
        library.add_ir_module(module)
        library._finalize_final_module()
        self._environments = library


@contextmanager
def lazy_libraries(codegen: Any) -> Iterator[None]:
    """Meanwhile, each function that numba compiles gets a lazy library. Hold numba's lock."""
    usual = codegen._library_class
    if numba.version_info.short == _TESTED_NUMBA:
        codegen._library_class = _LazyLibrary
    try:
        yield
    finally:
        codegen._library_class = usual
