import argparse
import json
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import riskplan as rp

HERE = Path(__file__).parent


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(HERE.parents[1] / "experiments")
    return import_module


def grid_options(script, *arguments):
    parser = argparse.ArgumentParser()
    script("recording").add_grid_options(parser, "unused")
    return parser.parse_args(arguments)


def test_a_grid_pauses_resumes_and_redoes_only_what_is_asked(script, tmp_path):
    run_grid, calls = script("recording").run_grid, []
    arguments = (lambda cell: calls.append(cell["n"]) or {"square": cell["n"] ** 2}, [{"n": n} for n in range(3)])
    store = tmp_path / "cells.json"
    assert len(run_grid(*arguments, store, grid_options(script, "--pause-after", "0"))) == 1
    assert run_grid(*arguments, store, grid_options(script))["square"].tolist() == [0, 1, 4]
    run_grid(*arguments, store, grid_options(script), redo=lambda cell: cell["n"] == 1)
    assert calls == [0, 1, 2, 1]


def test_a_grid_of_format_1_opens_and_another_file_is_refused(script, tmp_path):
    run_grid, store = script("recording").run_grid, tmp_path / "cells.json"
    store.write_bytes((HERE / "grid-1.json").read_bytes())
    assert run_grid(None, [{"n": 3}], store, grid_options(script)).to_dict("records") == [{"n": 3, "square": 9}]
    store.write_text('{"format": 2}', encoding="utf-8")
    with pytest.raises(rp.InputError, match="not a grid"):
        run_grid(None, [{"n": 3}], store, grid_options(script))


def test_text_stays_text_in_tables(script):
    table = pd.DataFrame({"a|b": ["5% & more"]})
    assert script("recording").markdown(table).startswith(r"| a\|b |")
    assert r"5\% \& more" in script("recording").latex(table)


@pytest.mark.parametrize("other", [("optimal", 100.02, 100.011), ("infeasible", None, None)])
def test_methods_that_disagree_fail_the_study(script, other):
    def results(*rows):
        return pd.DataFrame(rows, columns=["status", "objective", "bound"]).assign(table=1, K=20, model="GS")

    require_agreement, first = script("study_tables").require_agreement, ("optimal", 100.0, 99.995)
    require_agreement(results(first, ("feasible", 120.0, 80.0), ("unknown", None, 0.0)))
    with pytest.raises(SystemExit, match="disagree"):
        require_agreement(results(first, other))


def test_a_miniature_study_writes_every_table_and_figure(script, tmp_path, monkeypatch):
    monkeypatch.setattr(script("study_tables"), "TABLES", {1: ("historical", 1, 3, (), (3,))})
    monkeypatch.setattr(script("study_shortages"), "SIZES", {1: (2, 3)})
    monkeypatch.setattr(script("study_sensitivity"), "GAMMAS", [0.0, 0.05])
    monkeypatch.setattr(script("study_setup"), "REDUCED_SCENARIOS", 40)
    script("study").main(["--out", str(tmp_path)])
    folder = tmp_path / "reduced"
    assert pd.read_csv(folder / "table1.csv").shape == (1, 13)
    assert len(pd.read_csv(folder / "figure1-shortages.csv")) == 2
    assert pd.read_csv(folder / "figure3.csv").query("gamma == 0")["annual_cost"].std() < 0.05
    assert all((folder / name).stat().st_size for name in ("table1.md", "table1.tex", "figure1.png", "figure3.png"))
    assert {"seed", "processor", "pyscipopt"} <= set(json.loads((folder / "environment.json").read_bytes()))
