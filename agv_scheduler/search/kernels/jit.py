"""The decorators that compile the kernels, and the kernels' cache on disk."""

from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from agv_scheduler.search.kernels.numba_import import import_numba

numba = import_numba()

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which would double their time.
KERNEL_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_compile_part = partial(numba.njit, no_cpython_wrapper=True, **KERNEL_OPTIONS)


def _cache_key() -> str:
    """Name what Numba's cache overlooks: the files that a kernel calls into, and bounds checks."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    digest = sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    return f"{digest}_checked" if numba.config.BOUNDSCHECK else digest


_CACHE_KEY = _cache_key()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and runs without the GIL."""
    function.__qualname__ += f"_{_CACHE_KEY}"
    try:
        compiled = numba.njit(cache=True, **KERNEL_OPTIONS)(function)
    except RuntimeError:  # no folder is writable, so each process compiles anew
        compiled = numba.njit(**KERNEL_OPTIONS)(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a small helper that is copied into each caller. A call would copy every table."""
    return cast(Function, _with_plain_integers(_compile_part(forceinline=True)(function)))


def section(function: Function) -> Function:
    """Compile a helper as a part of its only caller, which takes less time than on its own."""
    return cast(Function, _compile_part(inline="always")(function))


def subroutine(function: Function) -> Function:
    """Compile a helper that is too large to copy into each caller."""
    return cast(Function, _with_plain_integers(_compile_part()(function)))


def cache_folder(compiled: Any) -> Path | None:
    """The folder that a kernel is cached in; None if Numba found none that it can write to."""
    folder = compiled.stats.cache_path
    return None if folder is None else Path(folder)


def is_cached(compiled: Any) -> bool:
    """Whether this version of a kernel has been compiled and stored."""
    folder = cache_folder(compiled)
    return folder is not None and any(folder.glob(f"*.{compiled.__qualname__}-*.nbi"))


def _with_plain_integers(compiled: Any) -> Any:
    """Compile one version for all kinds of integer, where Numba would compile one for each."""
    resolve = compiled.get_call_template

    def widen(kind: Any) -> Any:
        return numba.types.int64 if isinstance(kind, numba.types.Integer) else kind

    compiled.get_call_template = lambda args, keywords: resolve(tuple(map(widen, args)), keywords)
    return compiled
