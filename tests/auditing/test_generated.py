"""Synthetic sheets in many layouts and languages are read rightly, and a planted slip is found."""

import math
from pathlib import Path
from runpy import run_path

import pytest

import mcprop

generate = run_path(str(Path(__file__).with_name("sheets.py")))["generate"]
# Sheets with a coincidence: totals that combine into a row's u, divisors that look like a total, columns like groups.
SEEDS = (*range(150), 7119, 7687, 7798, 8027, 8045, 8161)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_sheet_is_audited_rightly(seed, tmp_path):
    path, truth = generate(seed, tmp_path)
    about = f"{path}: {truth.traits}, {truth.slip}"
    budgets = mcprop.audit(path, trials=2000, seed=1).budgets
    assert [len(each.gum.budget) for each in budgets] == [each.components for each in truth.budgets], about
    for found, due in zip(budgets, truth.budgets, strict=True):
        # Where a row's u and its amount disagree, the sheet does not show which of them is wrong.
        assert found.gum.u in [pytest.approx(u, rel=truth.tolerance) for u in (due.u, due.u_as_stated)], about
    findings = [[(finding.row, finding.message) for finding in each.findings] for each in budgets]
    faulty = [index for index, found in enumerate(findings) if found]
    assert faulty == ([truth.slip.budget] if truth.slip else []), f"{about}, {findings}"


def find_slips(budget):
    """The figures that do not follow from those before them, in the order of the working."""
    steps = [("u", index, row["u"], row["amount"] / row["divisor"]) for index, row in enumerate(budget.rows)]
    steps += [
        ("contribution", index, row["contribution"], row["u"] * row["c"]) for index, row in enumerate(budget.rows)
    ]
    steps += [("uc", None, budget.totals["uc"], math.hypot(*(row["contribution"] for row in budget.rows)))]
    steps += [("U", None, budget.totals["U"], budget.totals["k"] * budget.totals["uc"])]
    return [(figure, row) for figure, row, stated, due in steps if not math.isclose(stated, due)]


def test_the_generator_makes_no_slip_but_the_planted_one(tmp_path):
    for seed in SEEDS:
        _, truth = generate(seed, tmp_path)
        for index, budget in enumerate(truth.budgets):
            if truth.slip and truth.slip.budget == index:
                assert find_slips(budget)[0] == (truth.slip.figure, truth.slip.row)
            else:
                assert not find_slips(budget)
                assert budget.totals["uc"] == pytest.approx(budget.u)
