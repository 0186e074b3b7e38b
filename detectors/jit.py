"""How the hot loops are compiled."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from detectors.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile an entry point that Python calls. It releases the GIL, and is cached on disk where that is possible."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it.

    It does no reference counting, so handing it arrays is free, and for that reason it can neither allocate an array
    nor return one.
    """
    return cast(Function, _Helper(function))


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only ever linked into other code, and optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    """Makes no machine code. Numba would make it for each helper, with all that the helper calls, and never run it."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx  # a copy, for this function alone
        self.state.library = _LinkOnlyLibrary(context.codegen(), function.__qualname__)
        context.get_executable = lambda library, *_: library.__sizeof__  # numba wants a built-in to use as a key
        return super().compile_extra(function)


INLINED = {
    "error_model": "numpy",
    "forceinline": True,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": _LinkOnlyCompiler,
}
"""Numba's options for a function that only compiled code calls."""


class _InlinedDispatcher(CPUDispatcher):  # type: ignore[misc]
    """Compiles once for a type of argument. Numba would compile again for each constant that is passed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        options = INLINED | {"nopython": True}
        super().__init__(function, pipeline_class=options.pop("pipeline_class"), targetoptions=options)

    def get_call_template(self, arguments: Any, named: Any) -> Any:
        constant = numba.types.IntegerLiteral, numba.types.BooleanLiteral
        plain = tuple(each.literal_type if isinstance(each, constant) else each for each in arguments)
        template, signature, plain, named = super().get_call_template(plain, named)
        # Or else numba also tries the versions for records that begin with the same fields, and warns of it.
        template.cases = [case for case in template.cases if case.args == tuple(plain)] or template.cases
        return template, signature, plain, named


class _Helper:
    """Kernels get the function as `INLINED`. Python gets a version of its own, if it ever calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        update_wrapper(self, function)

    @cached_property
    def _numba_type_(self) -> Any:
        self._inlined = _InlinedDispatcher(self._function)  # the type holds it weakly
        return numba.typeof(self._inlined)

    @cached_property
    def _entry_point(self) -> Any:
        return numba.njit(error_model="numpy", _nrt=False)(self._function)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._entry_point(*arguments, **named)
