"""How the kernels are compiled and cached."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which would double their time.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_SOURCES = sorted((Path(__file__).parent / "kernels").glob("*.py"))
_SOURCE_DIGEST = sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]

_kernels: list[Any] = []


def kernel(function: Function) -> Function:
    """A function that Python calls: cached on disk, and free of the GIL."""
    # Numba's cache watches only the kernel's own file, not the files that it calls into.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        compiled = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable, so each process compiles anew
        compiled = njit(**_OPTIONS)(function)
    _kernels.append(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A part of a kernel, copied into each caller: a call would pass every table by value."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A part of a kernel that is too large to copy into each caller."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def kernels_are_cached() -> bool:
    """Whether the kernels can be loaded from disk, so that the first search need not compile."""
    folder = _kernels[0].stats.cache_path
    return folder is not None and any(Path(folder).glob(f"annealing.*_{_SOURCE_DIGEST}-*.nbi"))
