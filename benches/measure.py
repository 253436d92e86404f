"""Runs the benchmark programs, and formats what they print."""

import math
import os
import subprocess
from collections.abc import Iterable

Figures = dict[str, float]
REFUSED = 3


def measure(
    program: str, arguments: str, kernel: str = "", launcher: str = "", limit: float = 600
) -> tuple[Figures, str]:
    """The figures and the report of a run. A refused or overlong one takes infinite seconds."""
    command = [*launcher.split(), f"target/benches/{program}", *arguments.split()]
    environment = os.environ | ({"MME_KERNEL": kernel} if kernel else {})
    never = {"seconds": math.inf, "evaluation": math.inf}, ""
    try:
        done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=limit)
    except subprocess.TimeoutExpired:
        return never
    if done.returncode == REFUSED:
        return never
    if done.returncode:
        raise SystemExit(f"{' '.join(command)}: status {done.returncode}: {done.stderr}")
    pairs, _, report = done.stdout.partition("report=")
    return {key: float(value) for key, value in (p.split("=") for p in pairs.split())}, report.strip()


def row_arguments(row: str) -> str:
    """Expands `ring lengths points bits [key=value ...]`."""
    ring, lengths, points, bits, *rest = row.split()
    return " ".join([f"ring={ring} lengths={lengths} points={points} bits={bits}", *rest])


def race(row: str, limit: float = 600) -> Figures:
    return measure("race", row_arguments(row), limit=limit)[0]


def feature(test: str, row: str) -> Figures:
    return measure("features", f"test={test} {row_arguments(row)}")[0]


def scaled(test: str, row: str, kernel: str = "") -> Figures:
    """Runs `family terms points bits [key=value ...]` on the program for numbers of any size."""
    family, terms, points, bits, *rest = row.split()
    sizes = f"family={family} terms={terms} points={points} bits={bits}"
    return measure("scale", f"test={test} {sizes} {' '.join(rest)}", kernel)[0]


def number(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    for unit, size in ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= size:
            return f"{number(seconds / size)} {unit}" if math.isfinite(seconds) else "–"
    return f"{number(seconds * 1e9)} ns"


def times(slow: float, fast: float) -> str:
    return f"{number(slow / fast)}×" if math.isfinite(slow + fast) else "–"


def table(heading: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"\n| {heading} |\n|{'---|' * len(heading.split('|'))}")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
