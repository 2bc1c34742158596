"""The decorators for compiled code. Importing this loads numba, so kernels are imported late.

A user waits for each kernel to compile once, and that time grows with the code that numba generates. Reference
counting, allocation and array expressions make up most of it. So the kernels that most runs need are plain loops
that work in place, and a Python function allocates their arrays.
"""

import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from compression_models.clock import COMPILATION

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_IS_CACHED: dict[Any, bool] = {}  # for each kernel


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    return _cached(function, nogil=True)


def in_place_kernel(function: F) -> F:
    """A kernel that allocates nothing and returns only numbers. It compiles in about half the time."""
    return _cached(function, nogil=True, _nrt=False)


def brief_kernel(function: F) -> F:
    """An in-place kernel that is over too soon for another thread to profit, so it keeps the GIL."""
    return _cached(function, _nrt=False)


def step(function: F) -> F:
    """A named step of a kernel that allocates nothing. Passing it arrays then costs no reference counting."""
    return _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """A named step of a kernel's inner loop, which costs no call."""
    return numba.njit(inline="always", error_model="numpy")(function)


def _cached(function: F, **options: bool) -> F:
    # numba unpickles a cache's index before it checks that the source is unchanged, and pip leaves old caches behind.
    # So after an upgrade that renames a type, loading would fail. Naming the cache after the source avoids that.
    with suppress(OSError):  # Without a source file there is no cache either.
        function.__qualname__ += f"_{zlib.crc32(Path(function.__code__.co_filename).read_bytes()):x}"
    try:
        compiled, is_cached = _compiled(function, cache=True, **options), True
    except RuntimeError:
        compiled, is_cached = _compiled(function, **options), False
    _IS_CACHED[compiled] = is_cached
    if not options.get("_nrt", True):
        _load_without_the_compiler(getattr(compiled, "_cache", None))
    return compiled


def _load_without_the_compiler(cache: Any) -> None:
    """Before it reads a cache, numba takes half a second to import its compiler. Plain loops need none of it."""

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    if hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors"):
        cache.load_overload = load


def _compiled(function: F, **options: bool) -> F:
    """numba would compile a function anew for each constant that a caller passes it, such as a counter's first 0."""
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if resolve := getattr(compiled, "get_call_template", None):  # It is absent under NUMBA_DISABLE_JIT.
        compiled.get_call_template = lambda types, named: resolve(tuple(map(numba.types.unliteral, types)), named)
    return compiled


class _CompilationLog(event.Listener):
    """Times each kernel that has to be compiled, and logs it so that a command can explain the wait."""

    def on_start(self, compilation: Any) -> None:
        if (compiled := compilation.data["dispatcher"]) in _IS_CACHED:
            COMPILATION.start()
            log = logging.getLogger("netcompress.compilation")
            log.debug("Compiling %s", compiled.__name__, extra={"is_cached": _IS_CACHED[compiled]})

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in _IS_CACHED:
            COMPILATION.stop()


event.register("numba:compile", _CompilationLog())


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. It reads nothing, so the index may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        address, word = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, word(0), word(3), word(1)])  # for reading, into all levels, as data

    return numba.void(array, index), emit
