"""`mapf-lra bench`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.errors import InputError, suggestion
from .messages import answer, say

HELP = "run benchmark suites, and write tables and plots"

_HEADLINE = ("smt", "first-plan")
_USUAL_DATA = Path("../shared/data")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"names, or all (default: {' '.join(_HEADLINE)})")
    parser.add_argument("--list", action="store_true", help="describe the suites and stop")
    parser.add_argument("--data", type=Path, metavar="DIR", help=f"the public data (default: {_USUAL_DATA})")
    parser.add_argument("--output", type=Path, default=Path("bench-results"), metavar="DIR", help="where to write")
    parser.add_argument("--threads", type=int, choices=(1, 2), default=1, help="cores for the planner (default: 1)")
    parser.add_argument("--quick", action="store_true", help="only the first few runs of each suite")


def run(args: argparse.Namespace) -> int:
    from ..bench.runner import ABOUT, needs_data, run_suite
    from .progress import compile_kernels

    if args.list:
        answer("\n".join(f"{name:14} {about}" for name, about in ABOUT.items()))
        return 0
    names = list(ABOUT) if "all" in args.suites else args.suites or list(_HEADLINE)
    data = args.data or _USUAL_DATA
    for name in names:
        if name not in ABOUT:
            raise InputError(f"unknown suite {name!r}{suggestion(name, ABOUT) or '; --list shows them'}")
        if needs_data(name) and not data.is_dir():
            raise InputError(f"the suite {name} reads public data, and {data} is no folder: name one with --data")
    args.output.mkdir(parents=True, exist_ok=True)
    compile_kernels()
    for name in names:
        findings = run_suite(name, data, args.output, args.threads, args.quick)
        answer("\n".join([f"{name}: {ABOUT[name]}", *(f"  {finding}" for finding in findings)]))
    say(f"wrote {args.output}")
    return 0
