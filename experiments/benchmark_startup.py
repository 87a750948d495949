"""Time whole commands against importing the libraries that they need, with and without compiled code."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASE = Path(__file__).parents[1] / "scenarios" / "paper-7x6"
REFERENCE = ["-c", "import xarray, numba, typer"]
SOLVE = ["-m", "riskplan", "siting", "solve", str(CASE), "--risk", "cvar", "--out"]
REPEATS = 7


def seconds(arguments: list[str], cache: str) -> float:
    # An install has Python's own bytecode, which a checkout gets at its first import.
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return time.perf_counter() - started


def startup() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:
        plans = Path(cache, "first.csv"), Path(cache, "later.csv")
        first = seconds([*SOLVE, str(plans[0])], cache)
        commands = {"imports": REFERENCE, "later solve": [*SOLVE, str(plans[1])], "--help": [*SOLVE[:2], "--help"]}
        rounds = [[seconds(arguments, cache) for arguments in commands.values()] for _ in range(REPEATS)]
        if plans[0].read_bytes() != plans[1].read_bytes():
            sys.exit("The first run and a later one gave different plans.")
    times = dict(zip(commands, map(statistics.median, zip(*rounds, strict=True)), strict=True)) | {"first solve": first}
    ratios = {f"{name} / imports": taken / times["imports"] for name, taken in times.items() if name != "imports"}
    return {f"{name} (s)": taken for name, taken in times.items()} | ratios
