import math

import pytest

import mcprop as mc


def test_findings_and_json(cli, examples):
    outcome = cli("audit", examples / "budget.csv", "--model", examples / "dripper.toml", "--trials", "1e5", "--json")
    data = outcome.json
    assert outcome.code == 1
    assert [finding["row"] for finding in data["findings"]] == ["evaporation", "temperature"]
    assert data["gum"]["u"] == pytest.approx(math.hypot(0.003, 0.0006, 0.0084 * 0.239 / 3**0.5, 0.0277 / 3**0.5))
    assert data["validation"]["verdict"] == "not validated"
    assert data["monte_carlo"]["symmetric"][1] < data["stated"]["expanded"]
    assert data["sensitivities"][-1]["exact"] == pytest.approx(-8.4 / 300)
    assert data["sensitivities"][-1]["step"] == "forward, 1 % of the value"


def test_a_clean_sheet_exits_with_0_and_its_report_keeps_names_as_text(cli, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("Source,Distribution,Amount,Divisor\n<script>,Normal,0.4,2\nU,0.392\n")
    outcome = cli("audit", sheet, "--seed", 1, "--report", tmp_path / "audit.html")
    assert (outcome.code, "No findings" in outcome.out, "Stated interval validated" in outcome.out) == (0, True, True)
    page = (tmp_path / "audit.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_bad_input_exits_with_2(cli, examples, tmp_path):
    assert cli("audit", tmp_path / "absent.csv").code == 2
    outcome = cli("audit", examples / "dripper.toml")
    assert (outcome.code, "mcprop run" in " ".join(outcome.err.split())) == (2, True)
    assert "mcprop audit" in cli("run", examples / "budget.csv").err


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", ["dripper", "pump", "furrow"])
def test_exported_budgets_read_back_clean(examples, tmp_path, name, suffix):
    model = mc.load_model(examples / f"{name}.toml")
    result = mc.propagate(model, trials=1e4, seed=1)
    for output in model.outputs:
        mc.write_budget(result, path := tmp_path / f"budget.{suffix}", output=output)
        audit = mc.audit(path, model=model, output=output, trials=1e4, seed=1)
        assert (audit.findings, audit.unchecked) == ((), ())
        assert {check.method for check in audit.sensitivities} == {"exact"}
        assert audit.stated.interval == pytest.approx(result[output].gum.interval)


def test_convert_writes_a_sheet_with_its_findings_and_overwrites_only_when_told(cli, examples, tmp_path):
    target = tmp_path / "model.toml"
    target.write_text("mine")
    assert (cli("convert", examples / "budget.csv", target).code, target.read_text()) == (2, "mine")
    assert cli("convert", examples / "budget.csv", target, "--force").code == 0
    assert "# in evaporation, the divisor is 2" in target.read_text(encoding="utf-8")
    output = cli("run", target, "--trials", "1e4", "--json").json["outputs"]["y"]
    assert (output["unit"], output["gum"]["u"]) == ("L/h", pytest.approx(0.0163, abs=5e-5))
    assert cli("convert", target, target, "--force").code == 2


def test_convert_chooses_among_calculations(cli, tmp_path):
    one = "- functions: [{name: y, expr: x}]\n  inputs: [{name: x, mean: %d}]\n"
    (path := tmp_path / "two.yaml").write_text(one % 5 + one % 7)
    assert "--calculation" in cli("run", path).err
    assert "value = 7" in cli("convert", path, "-", "--calculation", 2).out
    assert cli("convert", path, "-", "--calculation", 3).code == 2
