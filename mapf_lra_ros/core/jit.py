"""The decorators for compiled kernels, and where their machine code is kept.

Numba checks only a function's own file before it reuses cached code, but a kernel holds copies of the kernels and
constants that it imports. So each module has a cache folder named after its own text and that of every module of this
package that it imports, however indirectly. The folders lie outside the install, which may be read-only.
"""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_RELATIVE_IMPORT = re.compile(rb"^[ \t]*from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _text_and_imports(source: Path) -> tuple[bytes, list[Path]]:
    """Return a module's text, and the files that it imports. The package imports its own modules only relatively."""
    text = source.read_bytes()
    imported: list[Path] = []
    for dots, module, names in _RELATIVE_IMPORT.findall(text):
        target = source.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        if target.is_dir():  # the names may be modules of that package
            candidates = [target / f"{name.decode()}.py" for name in (b"__init__", *re.findall(rb"\w+", names))]
            imported += filter(Path.is_file, candidates)
        else:
            imported.append(target.with_suffix(".py"))
    return text, imported


def _cache_key(source: Path) -> str:
    reached = [source]
    for module in reached:
        reached += [other for other in dict.fromkeys(_text_and_imports(module)[1]) if other not in reached]
    texts = [numba.__version__.encode(), *(_text_and_imports(module)[0] for module in reached)]
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]


@cache
def _cache_folder(source: Path) -> str | None:
    """Return the first folder that can be written, or None if a module's kernels must be compiled on every run."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    last_resort = Path(tempfile.gettempdir(), f"mapf_lra_ros-{os.getuid()}")
    roots: tuple[str | Path, ...] = os.environ.get("NUMBA_CACHE_DIR") or user_cache, user_cache, last_resort
    for root in roots:
        folder = Path(root, "mapf_lra_ros", _cache_key(source))
        try:
            if root is last_resort:  # cached code is executed, so it must not come from another user
                last_resort.mkdir(mode=0o700, exist_ok=True)
                if last_resort.lstat().st_uid != os.getuid():
                    continue
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _widest(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.types.int64 if isinstance(kind, numba.types.Integer) else kind


def _compiled(function: _Function, **flags: Any) -> _Function:
    config: Any = numba.config
    folder, before = _cache_folder(Path(function.__code__.co_filename)), config.CACHE_DIR
    config.CACHE_DIR = folder or before  # read once, as the function is decorated
    try:
        flags |= {"cache": folder is not None, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        dispatcher = numba.njit(**flags)(function)
    finally:
        config.CACHE_DIR = before
    if template := getattr(dispatcher, "get_call_template", None):
        # Left alone, numba compiles a kernel anew for each constant and each width of integer that it is called with.
        dispatcher.get_call_template = lambda args, keywords: template(tuple(map(_widest, args)), keywords)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, which spares it all reference counting on its arrays."""
    return _compiled(function, _nrt=False)


def kernel_with_memory(function: _Function) -> _Function:
    """Compile a function that may allocate."""
    return _compiled(function)
