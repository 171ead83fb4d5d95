import io
import math
import re
from dataclasses import replace

import pytest
from rich.console import Console

import mcprop as mc
from mcprop.report import figures
from mcprop.report.terminal import show

RUN = {"trials": 20_000, "seed": 1}


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("dof", "shown"),
    [(3.998, "3.99"), (3.376, "3.38"), (4 - 1e-12, "4"), (99.97, "99.9"), (123.7, "123"), (0.9996, "0.999"),
     (1_236_000, "1.23e6"), (math.inf, "∞")],
)  # fmt: skip
def test_dof_is_not_rounded_up_across_a_whole_number(dof, shown):
    assert figures.degrees_of_freedom(dof) == shown


def test_the_dof_shown_gives_the_k_shown(tmp_path):
    # Welch-Satterthwaite gives 3.99996; t95 is 3.18 at 3 dof, and 2.78 at 4.
    model = mc.Model({"y": "a + b"}, {"a": mc.Normal(0, u=1, dof=2), "b": mc.Normal(0, u=1.003, dof=2)})
    result = mc.propagate(model, **RUN)
    assert " 3.99 3.18 " in words(result)
    mc.write_budget(result, tmp_path / "budget.md")
    assert "| 3.999 |" in (tmp_path / "budget.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.003, "0.0030"), (3e-5, "3.0e-5"), (1, "1.0"), (9.97, "10"), (0.0996, "0.10"), (-0.5, "-0.50"), (0, "0")],
)
def test_significant_zeros_are_kept(value, shown):
    assert figures.significant(value) == shown


def test_nan_is_never_a_figure():
    f, nan = figures, math.nan
    texts = [f.number(nan), f.significant(nan), f.fixed(nan, 2), f.degrees_of_freedom(nan), f.share(nan)]
    assert {*texts, *f.to_place_of(nan, [nan, None])} == {"-"}
    result = mc.sensitivity(mc.Model({"y": "x"}, {"x": mc.Normal(0, u=1)}), **RUN)
    (index,) = result.outputs["y"]
    assert "nan" not in str(replace(result, outputs={"y": (replace(index, total_error=nan, first_order=nan),)}))


def test_correlated_rows_are_named_with_or_without_the_model():
    inputs = {name: mc.Normal(1, u=0.1) for name in "abc"}
    result = mc.propagate(mc.Model({"y": "a + b + c"}, inputs, correlations={("a", "b"): -0.36}), **RUN)
    assert "Correlated: a and b (r = -0.36)." in words(result)
    assert "Correlated: a, b." in words(replace(result, model=None))


def test_rows_that_are_not_correlated_are_not_called_so():
    inputs = {"a": mc.Normal([1, 2, 3], u=0.1, independent=True), "b": mc.Normal(1, u=0.1), "c": mc.Normal(1, u=0.1)}
    model = mc.Model(lambda a, b, c: a.sum() + b, inputs, correlations={("b", "c"): 0.5})
    result = mc.propagate(model, **RUN)
    assert "Correlated" not in words(result) + words(replace(result, model=None))


@pytest.mark.parametrize(
    ("high", "guard", "said"),
    [(1, 1, "would accept it"), (-0.5, -1, "would reject it"), (3, 1, None), (-1, 1, None)],
)
def test_a_decision_that_the_guard_band_made_says_so(high, guard, said):
    text = words(mc.conformity(mc.Model({"y": "x"}, {"x": mc.Normal(0, u=1)}), high=high, guard=guard, **RUN))
    assert said in text if said else "decides" not in text


@pytest.mark.parametrize(("high", "shown"), [(1, "84 %"), (2, "97.7 %"), (3, "99.87 %"), (9, "> 99.9999 %")])
def test_a_probability_has_two_digits_of_its_tail(high, shown):
    result = mc.conformity(mc.Model({"y": "x"}, {"x": mc.Normal(0, u=1)}), high=high, **RUN)
    assert f"Probability of conformance {shown} " in words(result)


def test_a_wide_table_fits_a_narrow_terminal_with_every_figure_whole(examples):
    values = {"t": [60, 1200], "m.calibration": ["0.5 g", "1 g"], "rho.temperature": [0.1, 0.2]}
    swept = mc.sweep(mc.load_model(examples / "dripper.toml"), values, **RUN)

    def shown(**options):
        show(Console(file=(written := io.StringIO()), width=80, color_system=None, **options), swept, warnings=False)
        return written.getvalue()

    narrow, whole = shown(force_terminal=True), shown(force_terminal=False)
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, whole.splitlines()))
    intervals = [sorted(re.findall(r"\[[\d.]+, [\d.]+\]", text)) for text in (narrow, whole)]
    assert intervals[0] == intervals[1]
    assert len(intervals[0]) == 2 * 8


def test_plots_offers_only_its_plots():
    assert dir(mc.plots) == ["contributions", "convergence", "density", "indices", "region", "sweep"]
