"""The linear budget against GTC, an independent implementation of the GUM, on seeded random models."""

import itertools
import math

import GTC
import numpy as np
import pytest

import mcprop as mc

SEEDS = range(20)
NAMES = ["a", "b", "c", "d", "e"]
# Each keeps positive operands positive and of modest size, so that any nesting is defined.
FORMS = [
    "({} + {})",
    "({} * {})",
    "({} / {})",
    "sqrt({} + 2 * {})",
    "log(1 + {} * {})",
    "log10(2 + {} / {})",
    "exp(sin({}) - cos({}))",
    "atan2({}, {})",
    "(2 + tanh({} - {}))",
    "(1 + {}) ** (1 / (1 + {}))",
]
FUNCTIONS = {name: getattr(GTC, name) for name in ("sqrt", "log", "log10", "exp", "sin", "cos", "atan2", "tanh")}
DIVISORS = {mc.Rectangular: GTC.type_b.uniform, mc.Triangular: GTC.type_b.triangular, mc.Arcsine: GTC.type_b.arcsine}


def expression(rng, names):
    """A random tree that uses every name, and two of them again."""
    parts = [*rng.permutation(names), *rng.choice(names, 2)]
    while len(parts) > 1:
        operands = [parts.pop(rng.integers(len(parts))) for _ in range(2)]
        parts.append(f"({rng.choice(FORMS).format(*operands)})")
    return parts[0]


def independent(rng, names):
    ours, theirs = {}, {}
    for name in names:
        value, width = rng.uniform(0.5, 2), rng.uniform(0.001, 0.01)
        dof = rng.choice([math.inf, 3, 7.5, 40])
        kind = rng.choice([mc.Normal, mc.Readings, *DIVISORS])
        if kind is mc.Readings:
            readings = rng.normal(value, width, rng.integers(3, 12)).tolist()
            ours[name], theirs[name] = mc.Readings(readings), GTC.type_a.estimate(readings)
        elif kind is mc.Normal:
            ours[name], theirs[name] = mc.Normal(value, u=width, dof=dof), GTC.ureal(value, width, dof)
        else:
            ours[name] = kind(value, half_width=width, dof=dof)
            theirs[name] = GTC.ureal(value, DIVISORS[kind](width), dof)
    return ours, theirs


def correlation_matrix(rng, size):
    return np.corrcoef(rng.normal(size=(size, size + 3)))


def close(expected, scale=0.0):
    return pytest.approx(expected, rel=1e-9, abs=1e-12 * scale)


def assert_same(outputs, ours, theirs, correlations=()):
    result = mc.propagate(mc.Model(outputs, ours, correlations=correlations), trials=2000, seed=1, threads=1)
    expected = {name: eval(text, FUNCTIONS | theirs) for name, text in outputs.items()}
    for name, y in expected.items():
        gum = result[name].gum
        assert (gum.estimate, gum.u, gum.dof) == close((y.x, y.u, y.df))
        dof = math.floor(y.df + 1e-6) if y.df < 1e5 else y.df  # from there on GTC takes the normal factor
        assert gum.k == pytest.approx(GTC.reporting.k_factor(dof), rel=1e-9 if dof < 1e5 else 2e-5)
        assert {row.name for row in gum.budget} == set(theirs)
        for row in gum.budget:
            x = theirs[row.name]
            assert (row.estimate, row.u, row.dof) == close((x.x, x.u, x.df))
            assert row.sensitivity == close(GTC.reporting.sensitivity(y, x), 1)
            assert row.contribution == close(abs(GTC.reporting.u_component(y, x)), y.u)
    for (i, p), (j, q) in itertools.combinations(enumerate(expected.values()), 2):
        assert result.joint.gum.correlation[i][j] == close(GTC.get_correlation(p, q), 1)
        assert result.joint.gum.covariance[i][j] == close(GTC.get_covariance(p, q), p.u * q.u)


def three_outputs(rng):
    return {name: expression(rng, NAMES) for name in ("x", "y", "z")}


@pytest.mark.parametrize("seed", SEEDS)
def test_independent_inputs(seed):
    rng = np.random.default_rng([1, seed])
    assert_same(three_outputs(rng), *independent(rng, NAMES))


@pytest.mark.parametrize("together", [False, True], ids=["infinite dof", "one shared dof"])
@pytest.mark.parametrize("seed", SEEDS)
def test_stated_correlations(seed, together):
    rng = np.random.default_rng([2, seed])
    ours, theirs = independent(rng, NAMES[3:])
    names, dof = NAMES[:3], int(rng.integers(3, 20)) if together else math.inf
    values, u, r = rng.uniform(0.5, 2, 3).tolist(), rng.uniform(0.001, 0.01, 3).tolist(), correlation_matrix(rng, 3)
    ours |= {name: mc.Normal(x, u=s, dof=dof) for name, x, s in zip(names, values, u, strict=True)}
    theirs |= dict(zip(names, GTC.multiple_ureal(values, u, dof), strict=True))
    for i, j in itertools.combinations(range(3), 2):
        GTC.set_correlation(r[i, j], theirs[names[i]], theirs[names[j]])
    assert_same(three_outputs(rng), ours, theirs, mc.Correlation(names, r=r, together=together))


@pytest.mark.parametrize("seed", SEEDS)
def test_two_ensembles_of_readings_observed_together(seed):
    rng = np.random.default_rng([3, seed])
    ours, theirs, groups = {}, {}, (NAMES[:3], NAMES[3:])
    for names in groups:
        covariance = 1e-5 * correlation_matrix(rng, len(names))
        sets = rng.multivariate_normal(rng.uniform(0.5, 2, len(names)), covariance, rng.integers(7, 15)).T.tolist()
        ours |= dict(zip(names, map(mc.Readings, sets), strict=True))
        theirs |= dict(zip(names, GTC.type_a.multi_estimate_real(sets), strict=True))
    assert_same(three_outputs(rng), ours, theirs, [mc.Correlation(names, together=True) for names in groups])


@pytest.mark.parametrize("weighting", ["ordinary", "relative weights", "known u"])
@pytest.mark.parametrize("seed", SEEDS[:10])
def test_line_fits(seed, weighting):
    rng = np.random.default_rng([4, seed])
    size = rng.integers(6, 20)
    x, u = rng.uniform(-2, 10, size), rng.uniform(0.002, 0.01, size)
    y = rng.uniform(0.5, 2) + rng.uniform(0.5, 2) * x + rng.normal(0, u)
    if weighting == "ordinary":
        fit, peer = mc.fit_line(x, y), GTC.type_a.line_fit(x, y)
    elif weighting == "relative weights":
        fit, peer = mc.fit_line(x, y, weights=u**-2), GTC.type_a.line_fit_rwls(x, y, u)
    else:
        fit, peer = mc.fit_line(x, y, u_y=u), GTC.type_a.line_fit_wls(x, y, u)
    assert fit.r == close(GTC.get_correlation(*peer.a_b))
    assert fit.residual_sd == close(math.sqrt(peer.ssr / (size - 2)))
    ours, theirs = independent(rng, NAMES[2:])
    ours |= {"a": fit.intercept, "b": fit.slope}
    theirs |= dict(zip("ab", peer.a_b, strict=True))
    outputs = {"forward": "a + b * c + d - e", "inverse": "(c * d + e - a) / b", "other": expression(rng, NAMES)}
    assert_same(outputs, ours, theirs)
