import math
import runpy
import sys
from pathlib import Path
from statistics import NormalDist

import pytest

import mcprop as mc
from mcprop.irrigation import pump

EXAMPLES = Path(__file__).parents[2] / "examples"
SHEET, RIG = EXAMPLES / "pump_sheet.csv", EXAMPLES / "pump_equipment.toml"
RUN = {"trials": 250_000, "seed": 1}
G = 9.80665
POWER = 2 * math.pi * 0.32 * 155 * 3760 / 60 / 1000
FLOW = 7.9e-3 * math.sqrt(2 * 150 * 133.322387415 / 1000)
W_POWER, W_FLOW = math.hypot(4 / 3760, 0.9 / 155, 0.25 / 320), math.hypot(0.008, 1.25 / 300)
VELOCITY_HEAD = 8 * FLOW**2 / (math.pi**2 * G) * (0.2**-4 - 0.225**-4)

GAUGES = """
[inputs]
speed = { unit = "1/min", distribution = "normal", u = 2 }
torque = { unit = "N*m", distribution = "normal", u = "0.5 %" }
meter_flow = { unit = "m^3/h", distribution = "normal", u = "1 %" }
discharge_pressure = { unit = "kPa", distribution = "normal", u = 2 }
temperature = { unit = "degC" }
elevation = { value = 0.5, unit = "m" }
velocity_head = { value = 0, unit = "m" }
[inputs.suction_pressure]
unit = "kPa"
components = [{ name = "span", distribution = "normal", u = "1 %" }, { name = "zero", distribution = "normal", u = 1 }]
"""
HEADINGS = "Speed (rpm),Torque (N·m),Flow (L/s),Suction pressure (kPa),Discharge pressure (bar),Temperature (°C)\n"
ROWS = "1450,20,0,0,2.5,20\n1500,30,15,-10,2,20\n"


@pytest.fixture(scope="module")
def paper():
    return runpy.run_path(str(EXAMPLES / "pump_paper.py"))


@pytest.fixture
def evaluate(tmp_path):
    def run(sheet=HEADINGS + ROWS, rig=GAUGES, **options):
        (tmp_path / "test.csv").write_text(sheet, encoding="utf-8")
        (tmp_path / "rig.toml").write_text(rig, encoding="utf-8")
        return pump.evaluate(tmp_path / "test.csv", equipment=tmp_path / "rig.toml", **RUN, **options)

    return run


def test_the_papers_table(paper):
    result = mc.propagate(paper["point"](9, independent=True), **RUN)
    w_head = math.hypot(0.036, 0.045, 0.0009) / 9
    expected = {"power": W_POWER, "flow": W_FLOW, "head": w_head, "efficiency": math.hypot(W_POWER, W_FLOW, w_head)}
    assert expected["efficiency"] == pytest.approx(0.01256, abs=5e-6)
    assert result["power"].gum.estimate == pytest.approx(POWER)
    assert result["flow"].gum.estimate == pytest.approx(1000 * FLOW)
    for name, relative in expected.items():
        gum = result[name].gum
        assert gum.k == pytest.approx(NormalDist().inv_cdf(41 / 42))
        assert gum.relative_expanded == pytest.approx(relative)
        assert result[name].monte_carlo.u == pytest.approx(gum.u, rel=4 / math.sqrt(2 * RUN["trials"]))


def test_flow_enters_the_head(paper):
    expected = math.hypot(W_POWER, W_FLOW * (1 + 2 * VELOCITY_HEAD / 9), 0.036 / 9, 0.045 / 9)
    assert expected == pytest.approx(0.01263, abs=5e-6)
    assert mc.propagate(paper["point"](9), **RUN)["efficiency"].gum.relative_expanded == pytest.approx(expected, 1e-5)


def test_one_fifth_rule(paper):
    ranked = pump.terms(mc.propagate(paper["point"](30), **RUN)["power"])
    assert [(t.name, t.negligible) for t in ranked] == [("force", False), ("speed", True), ("arm", True)]
    assert [t.relative_expanded for t in ranked] == pytest.approx([0.9 / 155, 4 / 3760, 0.25 / 320])
    assert [t.relative_sensitivity for t in ranked] == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("unit", "factor"), [("rpm", 1), ("1/min", 1), ("Hz", 1 / 60), ("rev/s", 1 / 60), ("rad/s", math.pi / 30)]
)
def test_every_unit_of_speed_gives_the_same_power(paper, evaluate, unit, factor):
    model = pump.model({**paper["point"](30).inputs, "speed": mc.Normal(3760 * factor, u=0.1, unit=unit)})
    assert mc.propagate(model, **RUN)["power"].gum.estimate == pytest.approx(POWER)
    test = evaluate(HEADINGS.replace("rpm", unit) + f"{1500 * factor},30,15,-10,2,20")
    assert test.points[0].power.gum.estimate == pytest.approx(1.5 * math.pi)


def test_gauges_and_shut_off(evaluate):
    test = evaluate()
    closed, flowing = test.points
    weight = 998.206746 * G  # Tanaka at 20 °C
    head = 210e3 / weight + 0.5
    assert (flowing.flow.unit, flowing.flow.gum.estimate) == ("m^3/h", pytest.approx(54))
    assert flowing.head.gum.estimate == pytest.approx(head)
    assert flowing.efficiency.gum.estimate == pytest.approx(weight * 0.015 * head / (1500 * math.pi))
    assert (closed.shut_off, test.best) == (True, 1)
    assert closed.efficiency.monte_carlo.symmetric == (0, 0)
    assert closed.head.gum.u == pytest.approx(1000 * math.hypot(2, 1) / weight)
    for said in ("temperature, so those readings are taken as exact", "no gravity", "speed varies by 3.4 %"):
        assert any(said in warning for warning in test.warnings)


def test_affinity_laws(evaluate):
    rated = GAUGES.replace("[inputs]", '[inputs]\nrated_speed = { value = 3000, unit = "rpm" }')
    plain, scaled = evaluate().points[1], evaluate(rig=rated).points[1]
    ratios = [
        getattr(scaled, name).gum.estimate / getattr(plain, name).gum.estimate
        for name in ("flow", "head", "power", "efficiency")
    ]
    assert ratios == pytest.approx([2, 4, 8, 1])


def test_correlated_gauges(evaluate):
    rig = GAUGES + '[[correlations]]\nbetween = ["discharge_pressure", "suction_pressure.zero"]\nr = 0.5'
    for point, variance in zip(evaluate(rig=rig).points, (3, 3.01), strict=True):
        assert point.head.gum.u == pytest.approx(1000 * math.sqrt(variance) / (998.206746 * G))


@pytest.mark.parametrize("r", ["0.5", "[[1, 0.1, 0.2], [0.1, 1, 0.5], [0.2, 0.5, 1]]"])
def test_a_correlation_with_the_flow_meter_survives_shut_off(evaluate, r):
    between = '["meter_flow", "discharge_pressure", "suction_pressure.zero"]'
    closed, _ = evaluate(rig=f"{GAUGES}[[correlations]]\nbetween = {between}\nr = {r}").points
    assert closed.head.gum.u == pytest.approx(1000 * math.sqrt(3) / (998.206746 * G))


@pytest.mark.parametrize("unit", ["degF", "K"])
def test_a_thermometer_in_any_unit(evaluate, unit):
    test = evaluate(rig=GAUGES.replace("degC", unit))
    assert test.points[1].head.gum.estimate == pytest.approx(210e3 / (998.206746 * G) + 0.5)


def test_impossible_results_and_unread_columns_are_reported(evaluate):
    test = evaluate(HEADINGS.strip() + ",Note\n1500,3,15,-10,2,20,a\n1500,30,15,300,2,20,b")
    for said in ("Line 2: The efficiency is above", "Line 3: The head is negative", "not used: 'Note'"):
        assert any(said in warning for warning in test.warnings)


@pytest.mark.parametrize("heading", ["RPM", "Speed (RPM)", "N [rpm]"])
def test_headings_of_a_speed_in_rpm(evaluate, heading):
    test = evaluate(HEADINGS.replace("Speed (rpm)", heading).replace("N·m", "Nm") + ROWS)
    assert test.points[1].power.gum.estimate == pytest.approx(1.5 * math.pi)


def test_a_torque_headed_t(evaluate):
    assert evaluate(HEADINGS.replace("Torque", "T") + ROWS).points[1].power.gum.estimate == pytest.approx(1.5 * math.pi)
    test = evaluate(HEADINGS.strip() + ",T (°C)\n1500,30,15,-10,2,20,25")
    assert test.points[0].power.gum.estimate == pytest.approx(1.5 * math.pi)


def test_a_unit_by_option(evaluate):
    test = evaluate(HEADINGS.replace(" (N·m)", "") + ROWS, column_units={"torque": "kN*m"}, units={"power": "MW"})
    assert test.points[1].power.gum.estimate == pytest.approx(1.5 * math.pi)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sheet": HEADINGS + "1500,30,-1,0,2,20"}, r"line 2.*negative"),
        ({"sheet": HEADINGS + ROWS + "1500,,1,0,2,20"}, r"line 4.*missing"),
        ({"sheet": HEADINGS + "0,30,1,0,2,20"}, r"line 2.*not above 0"),
        ({"sheet": HEADINGS + "1500,30,1,0,2,80"}, r"line 2.*range"),
        ({"sheet": HEADINGS.replace(" (N·m)", "") + ROWS}, "no unit.*--column-unit torque"),
        ({"rig": GAUGES.replace("torque", "torqe")}, "Did you mean 'torque'"),
        ({"rig": GAUGES.replace("torque =", "force =").replace("N*m", "N")}, "power needs arm"),
        ({"rig": GAUGES.replace("elevation", "#")}, "needs elevation"),
        ({"rig": GAUGES.replace("velocity_head", "pressure_head")}, "several ways"),
        ({"rig": GAUGES.replace("N*m", "kg")}, r"inputs\.torque.*cannot be converted"),
        ({"rig": GAUGES.replace("[inputs]", '[inputs]\ngravity = { value = -9.8, unit = "m/s^2" }')}, "not above 0"),
        ({"rig": 'outputs.y = "1"'}, "model file, not an equipment file"),
        ({"rig": ""}, "no instruments"),
        ({"odds": 20, "coverage": 0.9}, "both given"),
        ({"units": {"flow": "kg"}}, "cannot be converted"),
    ],
)
def test_bad_input(evaluate, change, message):
    with pytest.raises(mc.McpropError, match=message):
        evaluate(**change)


def test_command(cli, tmp_path):
    run = cli(
        "pump", SHEET, "--equipment", RIG, "--trials", "25e4", "--seed", 1, "--json", "--report", tmp_path / "a.html"
    )
    assert (run.code, run.json["coverage"], run.json["warnings"]) == (0, 20 / 21, [])
    assert run.json["points"][0]["flow"]["gum"]["expanded"] == 0
    assert run.json["points"][5]["power"]["gum"]["expanded"] == pytest.approx(POWER * W_POWER)
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<svg") == 3


def test_script(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pump_paper.py", str(tmp_path)])
    runpy.run_path(str(EXAMPLES / "pump_paper.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert all(figure in printed for figure in ("0.595", "0.902", "0.192", "0.640", "6.000", "1.256", "1.263"))
    assert len(list(tmp_path.glob("*.png"))) == 2
