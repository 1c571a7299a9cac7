"""From an exception to a sentence and an exit code."""

from __future__ import annotations

import os
from collections.abc import Callable

from ..core.errors import InfeasibleError, InputError, MapfError, NoPlanError
from ..core.exit_codes import BAD_INPUT, BROKEN_PIPE, FAILED, INFEASIBLE, INTERRUPTED, NO_PLAN
from .messages import say

_EXIT_CODES = {InputError: BAD_INPUT, InfeasibleError: INFEASIBLE, NoPlanError: NO_PLAN}


def exit_code_of(work: Callable[[], int]) -> int:
    """Return what `work` returns. If it fails, say why and return the code for that."""
    try:
        return work()
    except SystemExit as stop:  # from argparse, which has said why
        return int(stop.code or 0)
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except Exception as error:
        if isinstance(error, BrokenPipeError) or isinstance(error.__context__, BrokenPipeError):
            return BROKEN_PIPE
        if os.environ.get("MAPF_LRA_TRACEBACK"):
            raise
        code, sentence = _explain(error)
        say(f"error: {sentence}")
        return code


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, MapfError):
        return next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), FAILED), str(error)
    if isinstance(error, OSError) and error.filename is not None:
        return BAD_INPUT, f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return FAILED, "out of memory"
    if isinstance(error, ModuleNotFoundError):
        package = {"z3": "z3-solver", "yaml": "pyyaml", "PIL": "pillow"}.get(error.name or "", error.name)
        return FAILED, f"the Python package {package} is not installed; docs/install.md lists what is needed"
    return FAILED, f"a fault in mapf-lra: {type(error).__name__}: {error}. Set MAPF_LRA_TRACEBACK=1 to see where"
