import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import mcprop as mc
from mcprop.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="session")
def draws_of():
    """The draws of one input, as a user gets them."""

    def draw(quantity, trials=200_000, **options):
        model = mc.Model({"y": "x"}, {"x": quantity})
        return mc.propagate(model, trials=trials, keep_draws=True, **{"seed": 1, **options}).draws["y"]

    return draw


@pytest.fixture(scope="session")
def dripper(examples):
    return mc.load_model(examples / "dripper.toml")
