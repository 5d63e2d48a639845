import math
from collections import Counter

import pandas as pd
import pytest
from typer.testing import CliRunner

from varcli.cli.app import app
from varcli.models.core import samples
from varcli.models.tails.cornish_fisher import CornishFisher
from varcli.papers.console import print_reproduction
from varcli.papers.decisive import is_decisive, wrong_model_passes
from varcli.papers.published import ROLES, VERDICTS, Cell, Paper, Tolerance, judge, read_paper
from varcli.papers.study import STUDIES

COLUMNS = ["study", "table", "row", "column", "published", "computed", "tolerance", "verdict"]


def reproduce(study, folder):
    arguments = ["reproduce", study, "--out", str(folder), "--jobs", "1", "--brief"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return done, pd.read_parquet(folder / "reproduction.parquet")


@pytest.mark.parametrize("study", STUDIES)
def test_the_record_is_whole(study):
    paper = read_paper(study)
    assert len({cell.place for cell in paper.cells}) == len(paper.cells)
    for cell in paper.cells:
        assert cell.recorded in VERDICTS
        assert cell.role in ROLES
        assert cell.model in cell.row or cell.model in cell.column
        assert cell.table in paper.tables
        assert (cell.reason in paper.reasons) == (cell.recorded not in ("exact", "close")), cell
    # A kind with one cell would be a tolerance for that cell.
    kinds = Counter(cell.kind for cell in paper.cells)
    assert kinds.keys() == paper.tolerances.keys()
    assert min(kinds.values()) > 1


@pytest.mark.parametrize(
    ("computed", "verdict", "worse"),
    [
        (1.254, "exact", False),
        (1.256, "close", False),
        (1.40, "differs", True),
        (math.nan, "differs", True),
        (None, "differs", True),
    ],
)
def test_verdicts(computed, verdict, worse):
    cell = Cell("1", "row", "column", "1.25%", "rate", "", "close", "")
    judged = judge(cell, Paper("", {}, {"rate": Tolerance(relative=0.1)}, {}, [cell]), computed)
    assert (judged.verdict, judged.worse) == (verdict, worse)


def test_a_cell_is_decisive_when_most_other_models_would_miss_it():
    printed = {"A": "1.00", "B": "1.05", "C": "1.08", "D": "2.00", "E": "2.05"}
    cells = [
        Cell("1", f"{model}, long", column, figure, "rate", "", "close", "", role, model)
        for model, figure in printed.items()
        for column, role in (("rate", "primary"), ("p-value", "derived"))
    ]
    cells.append(Cell("2", "A", "rate", "1.00", "rate", "", "close", "", "primary", "A"))
    passes = wrong_model_passes(Paper("", {}, {"rate": Tolerance(relative=0.1)}, {}, cells))
    assert passes == {
        ("1", f"{model}, long", "rate"): share
        for model, share in zip(printed, (0.5, 0.5, 0.5, 0.25, 0.25), strict=True)
    }
    assert [*map(is_decisive, (0.5, 0.25, math.nan))] == [False, True, False]


def test_a_broken_formula_exits_3(tmp_path, monkeypatch):
    done, table = reproduce("iorgulescu", tmp_path)
    assert done.exit_code == 0
    assert {*COLUMNS, "reason"} <= {*table.columns}

    def without_the_squared_term(law):
        s, k = law.skewness, law.excess_kurtosis
        return k / 24, s / 6, 1 - k / 8, -s / 6

    monkeypatch.setattr(CornishFisher, "_cubic", property(without_the_squared_term))
    done, table = reproduce("iorgulescu", tmp_path)
    assert done.exit_code == 3
    assert "Worse than on record" in done.stdout
    assert table["worse"].any()


@pytest.mark.usefixtures("vendor_data")
def test_a_broken_quantile_rule_exits_3_on_real_prices(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "_probabilities", samples._probabilities.__wrapped__)  # no cache
    for rule in samples.INTERPOLATING:
        monkeypatch.setitem(samples.INTERPOLATING, rule, samples.INTERPOLATING["linear"])
    assert reproduce("zikovic", tmp_path)[0].exit_code == 3


def test_without_prices_no_stand_in_is_used(tmp_path, monkeypatch):
    monkeypatch.delenv("VARCLI_DATA_DIR", raising=False)
    monkeypatch.setattr("varcli.market.datasets.catalogue.download_folder", lambda: tmp_path)
    done, table = reproduce("osiewalski-pajor", tmp_path)
    assert done.exit_code == 4
    assert "varcli data fetch wse34" in done.stderr
    assert {*table.loc[table["table"] == "1", "verdict"]} == {"exact"}
    assert {*table.loc[table["table"] == "2", "verdict"]} == {"no_data"}


def test_the_console_has_our_assumptions_and_a_wrong_models_share_of_all_cells(capsys):
    verdicts = {"verdict": ["close", "differs", "close", "close"], "reason": "", "worse": False}
    cells = pd.DataFrame(verdicts | {"wrong_model": [0.0, 0.2, 1.0, None]})
    cells = cells.assign(study="iorgulescu", decisive=cells["wrong_model"] < 0.5)
    first = read_paper("iorgulescu").cells[0]
    cells = cells.assign(table=first.table, row=first.row, column=first.column, computed=1.0)
    print_reproduction({"reproduction": cells, "conclusions": pd.DataFrame({"study": []})})
    out = " ".join(capsys.readouterr().out.split())
    comparable, decisive = out.split("Comparable cells")[1].split("Decisive cells")
    assert "iorgulescu 3 66.7% 40.0%" in comparable
    assert "iorgulescu 2 50.0% 10.0%" in decisive
    assert "His prices are not available" in out
