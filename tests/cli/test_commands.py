import subprocess
import sys

import pytest

import mcprop as mc


@pytest.fixture
def here(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    assert cli("example", "--all").code == 0
    return tmp_path


def test_json_has_the_promised_keys_and_is_pythons_result(here, cli, dripper):
    data = cli("run", "dripper.toml", "--trials", "1e5", "--seed", 0, "--json").json
    assert (data["seed"], data["trials"], data["coverage"]) == (0, 100_000, 0.95)
    assert data["outputs"] == mc.propagate(dripper, trials=1e5, seed=0).to_dict()["outputs"]
    output = data["outputs"]["Q"]
    assert output["gum"].keys() >= {"estimate", "u", "dof", "k", "expanded", "interval", "budget"}
    assert output["gum"]["budget"][0].keys() >= {"name", "u", "dof", "sensitivity", "contribution", "share"}
    assert output["monte_carlo"].keys() >= {"estimate", "u", "symmetric", "shortest", "standard_error"}
    assert output["monte_carlo"]["standard_error"].keys() >= {"estimate", "u", "low", "high"}
    assert output["validation"].keys() >= {"delta", "d_low", "d_high", "verdict", "reason"}
    assert (output["unit"], output["gum"]["budget"][0]["name"]) == ("L/h", "m.calibration")


def test_by_default_the_run_is_adaptive_and_its_seed_is_reported(here, cli):
    data = cli("run", "furrow.toml", "--json").json
    assert (data["converged"], data["outputs"]["D"]["gum"]["dof"]) == (True, None)
    assert cli("run", "furrow.toml", "--json", "--seed", data["seed"]).json["outputs"] == data["outputs"]


def test_the_report_reads_top_down_and_warnings_go_to_standard_error(here, cli):
    outcome = cli("run", "dripper.toml", "--trials", 100_000, "--seed", 1)
    marks = ("Q = 8.400 L/h", "t.test_time", "m.calibration", "[8.347, 8.453]", "Linear budget not validated")
    assert sorted(marks, key=outcome.out.index) == list(marks)
    assert (outcome.code, "Warning" in outcome.out, "§7.2" in outcome.err) == (0, False, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run missing.toml", "no such file"),
        ("run dripper.toml --trials lots", "trials"),
        ("run dripper.toml --coverage 95", "like 0.95"),
        ("run dripper.toml --interval wide", "symmetric"),
        ("run dripper.toml --checkpoint nowhere/run.h5", "folder does not exist"),
        ("run dripper.toml --checkpoint dripper.toml", "dripper.toml"),
        ("example driper", "Did you mean 'dripper'"),
        ("example pump dripper.toml", "left as it is"),
        ("sweep dripper.toml t", "NAME=VALUE"),
        ("sweep dripper.toml t=1:2", "FIRST:LAST:COUNT"),
        ("sweep dripper.toml t=1 t=2", "twice"),
        ("solve pump.toml F --target 1", "several outputs"),
        ("allocate dripper.toml --target 1 --instrument t=watch", "LABEL:AMOUNT:COST"),
        ("conformity dripper.toml --low 8 --process u=1", "without a distribution"),
    ],
)
def test_bad_arguments(here, cli, examples, line, message):
    outcome = cli(*line.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert (here / "dripper.toml").read_bytes() == (examples / "dripper.toml").read_bytes()


def test_each_question_gives_pythons_answer(here, cli, dripper):
    def asked(line):
        return cli(*line.split(), "--seed", 1, "--trials", 2000, "--json").json

    options = {"seed": 1, "trials": 2000}
    swept = asked("sweep dripper.toml t=10:1000:3:log")
    assert swept["coords"]["t"]["data"] == [10, 100, 1000]
    assert (
        swept["data_vars"]["Q_mc_u"]["data"]
        == mc.sweep(dripper, {"t": [10, 100, 1000]}, **options).Q_mc_u.values.tolist()
    )
    assert asked("solve dripper.toml t --target 0.2%") == mc.solve(dripper, "t", target="0.2 %").to_dict()
    assert asked("sensitivity dripper.toml") == mc.sensitivity(dripper, **options).to_dict()
    judged = mc.conformity(dripper, high=8.5, process=mc.Normal(8.4, u=0.1), **options)
    assert asked("conformity dripper.toml --high 8.5 --process distribution=normal,value=8.4,u=0.1") == judged.to_dict()
    chosen = asked(
        "allocate dripper.toml --target 0.02 --instrument t.test_time=hand:1:0 --instrument t.test_time=valve:0.1:90"
    )
    assert (chosen["choices"][0]["instrument"], chosen["cost"]) == ("valve", 90)


def test_help_imports_nothing_heavy():
    code = "import sys, mcprop.cli; print(*sorted({'numpy', 'numba', 'scipy', 'pint', 'xarray'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
