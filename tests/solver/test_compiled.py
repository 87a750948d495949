"""Compiled code is kept between runs, and never used after a source that it depends on has changed."""

import os
import subprocess
import sys
from pathlib import Path

HEAD = "from riskplan.solver.compiled import compiled\n"
PROGRAM = "from toy.caller import outer; print(outer(1), len(outer.stats.cache_hits))"


def test_an_edit_to_a_callee_in_another_file_is_compiled_in(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(f"{HEAD}from toy.callee import step\n@compiled\ndef outer(x): return step(x)\n")
    (package / "callee.py").write_text(f"{HEAD}from toy.sizes import SIZE\n@compiled\ndef step(x): return x + SIZE\n")

    def run(size):
        (package / "sizes.py").write_text(f"SIZE = {size}\n")
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
        return subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path, env=environment).split()

    assert [run(1), run(1), run(5)] == [[b"2", b"0"], [b"2", b"1"], [b"6", b"0"]]
