import sys

from riskplan.solver.process import python_child


def test_a_child_imports_what_its_parent_can(tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("print('found')")
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    with python_child("-c", "import only_here") as child:
        assert child.stdout.read().strip() == b"found"
