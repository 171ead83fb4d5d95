"""Synthetic files in the format of the NIST Uncertainty Machine."""

import math

import pytest
from scipy import stats

import mcprop as mc


@pytest.fixture
def load(tmp_path):
    def read(variables, *expressions, tail="correlation=false", head="version=1.5\nseed=5\n", name="config.um"):
        lines = [f"{head}nbVar={len(variables)}", "nbReal=1e6"]
        lines += [f"variable{i}={each}" for i, each in enumerate(variables)]
        lines += [f"expression={each}" for each in expressions]
        (tmp_path / name).write_text("\n".join([*lines, "outputFile=none", tail]), newline="\r\n")
        return mc.load_model(tmp_path / name)

    return read


def run(model, trials=1e4):
    return mc.propagate(model, trials=trials, seed=1)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("0;0.3", stats.bernoulli(0.3)),
        ("1;0.4;0.2", stats.beta(2, 3)),
        ("2;2;3", stats.beta(2, 3)),
        ("3;5", stats.chi2(5)),
        ("4;3", stats.expon(scale=3)),
        ("5;12;6", stats.gamma(4, scale=3)),
        ("6;4;3", stats.gamma(4, scale=3)),
        ("7;1;2", stats.norm(1, 2)),
        ("8;1;2;0;Inf", stats.truncnorm(-0.5, math.inf, 1, 2)),
        *((f"{code};1;{3**-0.5}", stats.uniform(0, 2)) for code in (9, 16)),
        *((f"{code};1;4", stats.uniform(1, 3)) for code in (10, 17)),
        ("11;1;2;8", stats.t(8, 1, 3**0.5)),
        ("12;1;2;8", stats.t(8, 1, 2)),
        (f"13;1;{6**-0.5}", stats.triang(0.5, 0, 2)),
        ("14;1;5", stats.triang(0.5, 1, 4)),
        ("15;1;2;5", stats.triang(0.25, 1, 4)),
        (f"18;{math.pi**0.5};{(4 - math.pi) ** 0.5}", stats.weibull_min(2, scale=2)),
        ("19;3;2", stats.weibull_min(3, scale=2)),
        ("21;5;2;1;11", stats.beta(2, 3, 1, 10)),
        ("22;2;3;1;11", stats.beta(2, 3, 1, 10)),
        ("23;2;1", stats.lognorm(math.log(1.25) ** 0.5, scale=2 / 1.25**0.5)),
        ("24;" + ";".join(map(str, range(30))), stats.randint(0, 30)),
        ("27;10;0.3", stats.binom(10, 0.3)),
        ("28;6;2", stats.nbinom(2, 0.25)),  # variance 6 (1 + 6/2) = 24
        ("29;4", stats.poisson(4)),
    ],
)
def test_each_distribution(load, tmp_path, stated, expected):
    mc.save_model(load([f"x;{stated}", "c;20;0"], "x + c"), tmp_path / "model.toml")
    output = run(mc.load_model(tmp_path / "model.toml"), n := 50_000)["y"]
    mean, variance, kurtosis = expected.stats("mvk")
    assert output.gum.estimate == pytest.approx(mean)
    assert output.monte_carlo.u == pytest.approx(variance**0.5, rel=2.5 * math.sqrt((kurtosis + 2) / n))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-a.b^2 + a_b**-1", -4 + 1 / 8),
        ("s = a.b + 1; s <- s * 2; s^2;", 36),
        ("a.b = a.b * 3; a.b - 1L", 5),
        ("ifelse(a.b &lt; 3 &amp; !(a_b &gt;= 9), 5, 6)", 5),
        ("log(a_b, a.b) + log(100, base = 10) + pmax(a.b, 1, a_b) # why", 13),
        ("1 / log(a_b, 2) * cospi(a.b) * T", 1 / 3),
        ("pnorm(a.b)", stats.norm.cdf(2)),
    ],
)
def test_r_arithmetic(load, expression, value):
    (output,) = run(load(["a.b;7;2;0.01", "a_b;20;8"], expression)).outputs.values()
    assert output.gum.estimate == pytest.approx(value)


def test_outputs_are_named_and_old_text_files_are_known_by_content(load):
    model = load(["y1;7;1;1"], "2 * y1", "area = y1^2", head="", name="old.txt")
    assert model.outputs == ("y1_2", "area")


def test_the_copula_parameter_is_not_pearsons_r(load):
    tail = "symmetrical=true\ncorrelation=true\ncopula=0\ncorrelationValue;0.5;0;0"
    result = run(load(["a;9;0;1", "b;9;0;1", "c;7;0;1"], "a + b + 0 * c", tail=tail))
    assert result["y"].gum.u == pytest.approx(math.sqrt(2 + 2 * 6 / math.pi * math.asin(0.25)), rel=1e-6)
    for words in ("seed=5", "centred on the mean", "copula parameter"):
        assert any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("variable", "expression", "tail", "message"),
    [
        ("x;26;1;0;3;0.9", "x", None, "asymmetric"),
        ("x;25", "x", None, "code 25"),
        ("x;7;1", "x", None, "does not take 1"),
        ("x;7;1,5;1", "x", None, "not a finite number"),
        ("x;11;1;1;2", "x", None, "no standard deviation"),
        ("x;7;1;1", "uniroot(function(z) z - x, c(0, 1))$root", None, "'uniroot'"),
        ("x;7;1;1", "max(x, z)", None, "pmax"),
        ("x;7;1;1", "x %% 2", None, "'%%'"),
        ("x;7;1;1", "1e3 x", None, "not expected"),
        ("x;7;1;1", "0 < x < 1", None, "chained"),
        ("x;7;1;1", "(x", None, "brackets"),
        ("x;7;1;1", "x = x * x; " * 60 + "x", None, "longer than"),
        ("x;7;1;1", "(" * 999, None, "nested"),
        ("x;7;1;1", "x", "correlation=true\ncopula=1\ncopulaValue=5\ncorrelationValue;0.3", "Student copula"),
        ("x;24;1;2;3", "x", "correlation=true\ncopula=0\ncorrelationValue;0.3", "correlated sample"),
        ("x;7;1;1", "x", "correlation=true\ncopula=0", "not 1 numbers"),
        ("x;7;1;1", "x", "symmetrical=false", "saved in full"),
    ],
)
def test_the_rest_is_refused_by_name(load, variable, expression, tail, message):
    with pytest.raises(mc.McpropError, match=message):
        load([variable, "z;7;0;1"], expression, tail=tail or "correlation=false")
