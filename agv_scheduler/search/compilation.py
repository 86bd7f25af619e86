"""How the kernels are compiled and cached."""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which would double their time.
KERNEL_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_helper = partial(njit, no_cpython_wrapper=True, **KERNEL_OPTIONS)

_SOURCES = sorted((Path(__file__).parent / "kernels").glob("*.py"))
_SOURCE_DIGEST = sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """A function that Python calls: cached on disk, and free of the GIL."""
    # Numba's cache watches only the kernel's own file, not the files that it calls into.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        compiled = njit(cache=True, **KERNEL_OPTIONS)(function)
    except RuntimeError:  # no folder is writable, so each process compiles anew
        compiled = njit(**KERNEL_OPTIONS)(function)
    return cast(Function, compiled)


def _with_plain_integers(compiled: Any) -> Any:
    """Compile one version for all kinds of integer, where Numba would compile one for each."""
    resolve = compiled.get_call_template

    def widen(kind: Any) -> Any:
        return types.int64 if isinstance(kind, types.Integer) else kind

    compiled.get_call_template = lambda args, keywords: resolve(tuple(map(widen, args)), keywords)
    return compiled


def inlined(function: Function) -> Function:
    """A part of a kernel, copied into each caller: a call would pass every table by value."""
    return cast(Function, _with_plain_integers(_helper(forceinline=True)(function)))


def section(function: Function) -> Function:
    """A part of its only caller. It is compiled with that caller alone, which saves time."""
    return cast(Function, _helper(inline="always")(function))


def subroutine(function: Function) -> Function:
    """A part of a kernel that is too large to copy into each caller."""
    return cast(Function, _with_plain_integers(_helper()(function)))


def is_cached(compiled: Any) -> bool:
    folder = compiled.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{compiled.__qualname__}-*.nbi"))
