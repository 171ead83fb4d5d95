import pytest

import mcprop as mc


@pytest.fixture(scope="session")
def odd_names():
    return ("<script>document.title='ran'</script>", "=1+1", "[red]", "$x$", r"$\frac$", "a|b*c*_d_")


@pytest.fixture(scope="session")
def odd_result(odd_names):
    parts = {name: mc.Normal(u=0.1 * (i + 1), description=name) for i, name in enumerate(odd_names)}
    inputs = {"a": mc.Quantity(1, components=parts)}
    model = mc.Model(lambda a: {odd_names[0]: a, "=1+1": 2 * a, "$x$": a * a}, inputs, title=" ".join(odd_names))
    return mc.propagate(model, trials=20_000, seed=1)


@pytest.fixture(scope="session")
def dripper(examples):
    return mc.propagate(mc.load_model(examples / "dripper.toml"), trials=200_000, seed=1)
