"""Features in pairs. Each model's output has a standard deviation of 0.5 by a closed form, whatever is asked of it."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mcprop as mc

U, TRIALS = 0.5, 2**19
TOLERANCE = 5 * (2 / TRIALS) ** 0.5  # the relative standard error of u, at a kurtosis of up to 9
READINGS = 20 + stats.zscore(np.arange(21.0), ddof=1) * U * (21 * 18 / 20) ** 0.5  # a t with 20 dof and that sd


def _pair(value, **options):
    return {"x": mc.Rectangular(value, u=1, **options), "b": mc.Triangular(0 * value, u=1, **options)}


def _fitted():
    x = np.arange(22.0)
    y = np.resize([1.0, -1], 22)
    fit = mc.fit_line(x, y * U * (22 * 18 / 20) ** 0.5 / mc.fit_line(x, y).residual_sd)
    return mc.Model({"y": "x + a + b * 10.5"}, {"x": 1, "a": fit.intercept, "b": fit.slope})


CELLS = xr.DataArray(np.ones(4), coords={"emitter": list("abcd")})
MODELS = {
    "correlation": lambda: mc.Model({"y": "x - b"}, _pair(1), correlations={("x", "b"): 0.875}),
    "correlated arrays": lambda: mc.Model(
        {"y": "mean(x - b, 'emitter')"}, _pair(CELLS, independent=True), correlations={("x", "b"): 0.5}
    ),
    "equation with units and readings": lambda: mc.Model(
        {"y": {"equation": "y - with_unit(0, 'degC') = x * (T - with_unit(32, 'degF'))", "guess": 0, "unit": "degC"}},
        {"x": 1, "T": mc.Readings(READINGS * 1.8 + 32, unit="degF")},
    ),
    "equation in each cell": lambda: mc.Model(
        lambda x: mc.root(lambda r: np.exp(r) - np.exp(x), guess=0).mean(),
        {"x": mc.Normal(CELLS, u=1, independent=True)},
    ),
    "untraceable with correlation and units": lambda: mc.Model(
        lambda x, b: float(x - b),
        _pair(1, unit="mm"),
        correlations={("x", "b"): 0.875},
        units={"y": "mm"},
        function_units="SI",
    ),
    "fit": _fitted,
    "scipy and empirical": lambda: mc.Model(
        {"y": "x + a + b"}, {"x": 1, "a": stats.logistic(scale=0.3 * 3**0.5 / np.pi), "b": mc.Empirical([-0.4, 0.4])}
    ),
}


@pytest.fixture(params=MODELS, scope="module")
def model(request):
    return MODELS[request.param]()


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_with_checkpoints_draws_files_and_reports(model, sampler, tmp_path):
    options = {"trials": TRIALS, "seed": 1, "sampler": sampler}
    result = mc.propagate(model, checkpoint=tmp_path / "run.h5", keep_draws=True, **options)
    assert result["y"].monte_carlo.u == pytest.approx(U, rel=TOLERANCE)
    assert result["y"].monte_carlo.u == pytest.approx(result.draws["y"].std(ddof=1), rel=1e-10)
    assert mc.propagate(model, checkpoint=tmp_path / "run.h5", **options) == result
    result.save(tmp_path / "run.nc")
    assert mc.load_result(tmp_path / "run.nc") == result
    mc.write_report(mc.load_result(tmp_path / "run.nc"), tmp_path / "run.html")
    assert result["y"].validation.verdict in (tmp_path / "run.html").read_text("utf-8")


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_with_sweeps(model, sampler):
    name = "x.u" if "u" in model.inputs["x"].amounts else "x"
    found = mc.sweep(model, {name: [1, 1.5]}, trials=TRIALS, seed=1, sampler=sampler)
    assert float(found.y_mc_u[0]) == pytest.approx(U, rel=TOLERANCE)
    alone = mc.propagate(model.replace({name: 1.5}), trials=TRIALS, seed=1, sampler=sampler)["y"]
    assert (found.y_gum_u[1], found.y_mc_high[1]) == pytest.approx(
        (alone.gum.u, alone.monte_carlo.symmetric[1]), rel=1e-9
    )


def test_with_the_adaptive_stop_indices_and_conformity(model):
    result = mc.propagate(model, trials="auto", digits=1, seed=1)
    assert result.converged
    assert result["y"].monte_carlo.u == pytest.approx(U, abs=0.01)
    indices = mc.sensitivity(model, trials=50_000, seed=1).outputs["y"]
    assert sum(i.total for i in indices) == pytest.approx(1, abs=1e-9 + 5 * sum(i.total_error for i in indices))
    low, high = result["y"].monte_carlo.symmetric
    inside = mc.conformity(model, low=low, high=high, trials=result.trials, seed=2).monte_carlo
    assert inside.probability == pytest.approx(0.95, abs=5 * 2**0.5 * inside.probability_error)


def test_array_outputs_refuse_what_they_cannot_do(tmp_path):
    model = mc.Model({"y": "x"}, {"x": mc.Normal(CELLS, u=1)})
    for options in ({"trials": "auto"}, {"keep_draws": True}, {"regions": True}, {"checkpoint": tmp_path / "run.h5"}):
        with pytest.raises(mc.McpropError, match=next(iter(options))):
            mc.propagate(model, **options)
    for question in (mc.sensitivity, lambda m: mc.conformity(m, low=0), lambda m: mc.solve(m, "x.u", target=1)):
        with pytest.raises(mc.McpropError, match="y is an array"):
            question(model)
