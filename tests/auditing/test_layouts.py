"""Synthetic sheets, laid out as laboratories lay them out."""

import math

import openpyxl
import pytest
from scipy import stats

import mcprop as mc
from mcprop.auditing.arithmetic import recompute_budget
from mcprop.auditing.reading.reader import read_budgets
from mcprop.auditing.wording import TEMPLATES
from mcprop.report import wording

HEAD = "Source,Limit,Distribution,Divisor,Standard uncertainty"
ROWS = ["Reference,0.020,Normal,2,0.010", "Bath,0.030,Rectangular,1.732,0.0173", "Repeat,0.012,Normal,1,0.012"]
U = pytest.approx(math.hypot(0.010, 0.030 / 1.732, 0.012))  # 0.0233
COMBINED = "Combined uncertainty,,,,0.0233"


def read_budget_sheet(path, **options):
    (sheet,) = read_budgets(path, **options).sheets
    return sheet


@pytest.fixture
def write(tmp_path):
    def write(*lines):
        (tmp_path / "sheet.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "sheet.csv"

    return write


@pytest.fixture
def check(write):
    return lambda *lines: recompute_budget(read_budget_sheet(write(*lines)))


def flagged(audit):
    return [finding.row for finding in audit.findings]


def assert_sound(audit, u=U):
    assert (audit.u, audit.findings, audit.log.word_unchecked()) == (u, (), ())


@pytest.mark.parametrize(
    "label",
    ["Root sum of squares", "Overall uncertainty", "Comb. std. unc.", "Measurement uncertainty", "Quadrature sum",
     "Standard uncertainty of result", "Kombinierte Standardunsicherheit", "xyz"],
)  # fmt: skip
def test_a_total_is_checked_and_never_added_whatever_its_label(check, label):
    assert_sound(check(HEAD, *ROWS, f"{label},,,,0.0233"))
    for wrong in ("0.0393", "0.0291"):
        audit = check(HEAD, *ROWS, f"{label},,,,{wrong}")
        assert (audit.u, flagged(audit)) == (U, [label])


@pytest.mark.parametrize(
    "label",
    ["Exp. Unc.", "Uncertainty (k=2)", "Measurement uncertainty (k=2)", "Total uncertainty (k=2)",
     "Uncertainty at 95% confidence", "Overall uncertainty (95%)",
     "Reported uncertainty (95%)", "Expanded uncertainty (approx. 95%)", "Expanded uncertainty (rounded)"],
)  # fmt: skip
def test_labels_of_the_expanded_uncertainty(check, label):
    right = check(HEAD, *ROWS, COMBINED, f"{label},,,,0.047")
    assert_sound(right)
    assert right.unit == ""
    assert flagged(check(HEAD, *ROWS, COMBINED, f"{label},,,,0.067")) == [label]


@pytest.mark.parametrize("label", ["CMC", "CMC (k=2)", "Best measurement capability"])
def test_a_cmc_is_a_floor(check, label):
    assert_sound(check(HEAD, *ROWS, COMBINED, f"{label},,,,0.047"))
    assert flagged(check(HEAD, *ROWS, COMBINED, f"{label},,,,0.030")) == [label]
    alone = check(HEAD, *ROWS, COMBINED, f"{label},,,,0.067")
    assert (alone.findings, "floor" in alone.log.word_unchecked()[0]) == ((), True)
    for floor, reported in (("0.067", "0.067"), ("0.030", "0.047")):
        totals = ["Expanded uncertainty,,,,0.047", f"{label},,,,{floor}", f"Reported uncertainty,,,,{reported}"]
        assert_sound(check(HEAD, *ROWS, COMBINED, *totals))
    assert flagged(check(HEAD, *ROWS, COMBINED, "U,,,,0.057", f"{label},,,,0.067")) == ["U"]


def test_a_component_may_be_called_cmc_and_u_c_may_show_its_k_of_one(check):
    rows = ["CMC,,Normal,,0.010", *ROWS[1:]]
    assert_sound(check(HEAD, *rows, "Combined uncertainty (k=1),,,,0.0233", "U (k=2),,,,0.047"))


@pytest.mark.parametrize(("first", "second"), [("Subtotal Type A", "Type B total"), ("Zufällig", "Systematisch")])
def test_subtotals_are_not_added(check, first, second):
    assert_sound(check(HEAD, ROWS[2], f"{first},,,,0.012", *ROWS[:2], f"{second},,,,0.020", COMBINED))


def test_a_bare_list_ends_in_its_total(check):
    assert_sound(check("Source,u", "a,0.30", "b,0.40", "Gesamt,0.50", "Erweitert,1.0"), 0.5)


@pytest.mark.parametrize(
    ("lines", "word"),
    [
        ([HEAD, *ROWS, COMBINED, "Rounded up,,,,0.067"], "Rounded up"),
        ([HEAD, *ROWS, "Subtotal,,,,0.0393", COMBINED], "Subtotal"),
        ([HEAD, *ROWS, "Sum of variances,,,,0.00099", COMBINED], "Sum of variances"),
        ([HEAD, *ROWS, "Gesamt,,,,0.047"], "twice too large"),
        (["Source,u", "a,0.30", "b,0.40", "c,0.50"], "size alone"),
        (["Source,u", "a,0.30", "b,0.40", "c,0.12", "xyz,0.61"], "as a wrong total would be"),
        (["Symbol,Source,Limit,Divisor,u", "a,Bath,0.6,2,0.3", "uc,,,,0.3", "Total,,0.6,2,0.6"], "Total"),
        ([HEAD, *ROWS], "no combined or expanded"),
        ([HEAD, *ROWS, COMBINED + ",or 0.4 of the limit"], "0.4"),
        (["Claimed,0.067", HEAD, *ROWS, COMBINED], "Claimed"),
        ([HEAD + ",Weight", *(row + ",7" for row in ROWS), COMBINED], "Weight"),
        ([HEAD, *ROWS[:2], "Repeat,,Normal,2,0.012", COMBINED], "no amount"),
        ([HEAD, ROWS[0], "Repeat,,,,0.012", ROWS[1], COMBINED], "not laid out like"),
        ([HEAD, *ROWS, "Gesamt,0.0233,Normal,1,0.0233"], "root sum of squares"),
        (["Source,u", "a,0.30", "b,0.40", "ab,0.50", "c,0.10", "uc,0.71"], "root sum of squares"),
        (["Source,u", "a,0.30", "b,0.40", "ab,0.70", "U,1.7"], "the sum of"),
    ],
)
def test_what_is_not_checked_or_is_added_in_doubt_is_said(check, lines, word):
    audit = check(*lines)
    assert audit.findings == ()
    assert any(word in what for what in audit.log.word_unchecked())


def test_the_headline_and_the_json_say_what_was_not_checked(write):
    audit = mc.audit(write(HEAD, *ROWS, COMBINED, "Rounded up,,,,0.067"), trials=1e4, seed=1)
    headline = " ".join(str(audit).partition("Recomputed")[0].split())
    assert ("not all was checked" in headline, "0.067" in headline, "figures agree" in headline) == (True, True, False)
    assert "0.067" in audit.to_dict()["unchecked"][0]


@pytest.mark.parametrize(
    "heading",
    [
        "Uncertainty",
        "Uncertainty value",
        "Quoted uncertainty",
        "Magnitude",
        "Spec",
        "Error",
        "Estimate",
        "Range",
        "Maß",
    ],
)
def test_the_amount_beside_a_divisor_is_checked_under_any_heading(check, heading):
    lines = [HEAD.replace("Limit", heading), ROWS[0], ROWS[1].replace("0.030", "0.050"), ROWS[2]]
    assert flagged(check(*lines)) == ["Bath"]


@pytest.mark.parametrize("heading", ["Contributor", "Influence", "Parameter", "Item", "Input quantity Xi", "Quelle"])
def test_the_names_are_found_under_any_heading(check, heading):
    numbered = (f"{count},{row}" for count, row in enumerate(ROWS, 1))
    assert_sound(check("No.," + HEAD.replace("Source", heading), *numbered, "," + COMBINED))


def test_a_refusal_proposes_the_option_that_works(write):
    path = write("Source,Mass", "a,0.3", "b,0.4")
    with pytest.raises(mc.McpropError, match=r"B 'Mass'.*--column u=B"):
        mc.audit(path)
    for column in ("B", "b", 2, "2", "Mass", "mass"):
        assert mc.audit(path, column={"u": column}, trials=2000).gum.u == pytest.approx(0.5)


def test_columns_of_type_a_and_type_b(check):
    assert_sound(check("Source,Type A,Type B", "a,0.30,", "b,0.40,1.2", "Combined,1.3,"), pytest.approx(1.3))
    assert flagged(check("Source,Type A,Type B,Divisor,u", "a,0.3,,1,0.30", "b,,0.8,2,0.50")) == ["b"]


def test_variances_and_shares_are_checked(check):
    head = "Source,u,Variance,% Contribution"
    assert_sound(check(head, "a,0.300,0.090,36", "b,0.400,0.160,64", "uc,0.500"), 0.5)
    assert flagged(check(head, "a,0.300,0.060,36", "b,0.400,0.160,46")) == ["a", "b"]


# The figures of EA-4/02, example S2.
WEIGHT = """\
Quantity Xi,Estimate xi,Standard uncertainty u(xi),Probability distribution,Sensitivity coefficient ci,\
Uncertainty contribution ui(y)
mS,10000.005 g,22.5 mg,normal,1.0,22.5 mg
δmD,0.000 g,8.95 mg,rectangular,1.0,8.95 mg
δm,0.020 g,14.4 mg,normal,1.0,14.4 mg
δmC,0.000 g,5.77 mg,rectangular,1.0,5.77 mg
δB,0.000 g,5.77 mg,rectangular,1.0,5.77 mg"""


def test_ea_4_02_the_last_row_is_the_result(check, write):
    audit = mc.audit(write(WEIGHT, "mX,10000.025 g,,,,29.3 mg"), trials=1e4, seed=1)
    assert (audit.findings, audit.unchecked, audit.unit) == ((), (), "mg")
    assert (audit.gum.estimate, audit.gum.u) == (pytest.approx(10_000_025), pytest.approx(29.3, abs=0.05))
    for wrong in ("57.4", "2.93"):
        assert flagged(check(WEIGHT, f"mX,10000.025 g,,,,{wrong} mg")) == ["mX"]


@pytest.mark.parametrize(("amount", "expected"), [("0.01 %", []), ("100 ppm", []), ("200 mg", []), ("0.1 %", ["m"])])
def test_an_amount_may_be_relative_or_in_another_unit(check, amount, expected):
    assert flagged(check("Source,Estimate,Unit,Limit,Divisor,u", f"m,2000,g,{amount},2,0.10")) == expected


@pytest.mark.parametrize(
    "lines",
    [
        ["Source,Limit,Unit,Divisor,u", "a,0.060,°C,2,0.030", "b,80,mK,2,0.040"],
        ["Source,Limit,Unit,Divisor,u", "a,0.060,°C,2,0.030", "b,80,mK,2,40"],
        ["Source,u,Unit,ci", "a,0.030,°C,1", "b,40,mK,-1"],
        ["Source,u,Unit,ci,Contribution (°C)", "a,0.015,°C,2,0.030", "b,20,mK,2,0.040"],
        ["Source,u,Unit,ci,Contribution (°C)", "a,0.015,°C,2,0.030", "b,20,mK,0.002,0.040"],
        ["Source,u,ci,Contribution", "a,0.030 °C,1,0.030 °C", "b,40 mK,1,40 mK"],
    ],
)
def test_rows_in_units_of_one_kind_are_converted(check, lines):
    audit = check(*lines, "uc = 0.050")
    assert_sound(audit, pytest.approx(0.05))
    assert audit.unit == "°C"


def test_rows_of_different_kinds_are_refused_at_the_row(check):
    with pytest.raises(mc.McpropError, match=r"line 3.*cannot be added"):
        check("Source,u,Unit", "a,1,g", "b,1,s")


@pytest.mark.parametrize(("form", "shown"), [("0.000%", "0.07 %"), ("0.00%", "0.07 %"), ('0.0000"%"', "0.0007")])
def test_a_workbook_s_percentages_are_reported_as_shown(tmp_path, form, shown):
    book = openpyxl.Workbook()
    for row in (["Source", "u"], ["a", 0.0003], ["b", 0.0004], ["uc", 0.0007]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = form
    book.save(tmp_path / "sheet.xlsx")
    (finding,) = recompute_budget(read_budget_sheet(tmp_path / "sheet.xlsx")).findings
    assert f"is {shown}, but" in wording.word(finding.note, TEMPLATES)


@pytest.mark.parametrize(
    "lines",
    [["Source,Type,u,dof", "a,A,1.00,9"], ["Source,u,dof", "Type A", "a,1.00,9"], ["Source,Type A,dof", "a,1.00,9"]],
)
def test_jcgm_101_6_4_9_a_row_of_type_a_is_a_t(write, lines):
    simulated = mc.audit(write(*lines), trials=1e5, seed=1).monte_carlo
    assert simulated.symmetric[1] == pytest.approx(stats.t.ppf(0.975, 9), abs=5 * simulated.standard_error.high)


@pytest.mark.parametrize(("expanded", "is_safe"), [("2.40", True), ("1.50", False)])
def test_the_verdict_speaks_of_the_sheet_s_own_figures(write, expanded, is_safe):
    audit = mc.audit(write("Source,u", "a,1.00", "uc,1.01", "dof,>500", "k,2", f"U,{expanded}"), trials=1e5, seed=1)
    reason = audit.validation.reason
    assert (audit.validation.verdict, "safe side" in reason, "fixed" in reason) == ("not validated", is_safe, False)
    assert f"Stated 1.01 > 500 2 {float(expanded)} [" in " ".join(str(audit).split())


def test_a_divisor_beside_an_unknown_distribution_gives_the_amounts_and_the_shape(check):
    """Ö and ¥ are √ and ∞ in the Symbol font."""
    rows = ["Reference,0.020,BN / 2,0.0100,¥", "Bath,0.030,BR /Ö3,0.0173,¥", "Drift,0.050,BR /Ö3,0.0250,¥"]
    audit = check("Source,Estimate,Distribution,Standard uncertainty,dof", *rows)
    assert audit.u == pytest.approx(math.hypot(0.010, 0.030 / 3**0.5, 0.050 / 3**0.5))
    assert [row.stated.distribution for row in audit.rows] == [None, "rectangular", "rectangular"]
    assert flagged(audit) == ["Drift"]
    assert not any("¥" in line for line in audit.log.word_unchecked())


@pytest.mark.parametrize(
    "name",
    ["Noise at V 0.0103", "Capacitive coupling"],  # the one is no ν, and the other no capability
)
def test_a_name_that_only_resembles_a_label_is_a_component(check, name):
    audit = check("Source,Contribution", "Bath,0.031", f"{name},0.043", "Meter,0.012")
    assert audit.u == pytest.approx(math.hypot(0.031, 0.043, 0.012))


@pytest.mark.parametrize(
    "line",
    ["If veff > 30 the coverage factor k = 2,,,,2", "Expanded uncertainty (k = 2),,,,0.047,95% confidence level"],
)
def test_a_remark_on_the_coverage_is_no_other_total(check, line):
    audit = check(HEAD + ",Notes", *ROWS, COMBINED, line)
    assert (audit.findings, audit.log.word_unchecked()) == ((), ())


def test_the_names_stand_above_the_label_of_u_c(check):
    lines = [
        "Pixel,±14.1,Half a pixel",
        "Orbit,±4.0,From the ephemerides",
        "Combined uncertainty,±15.7,Root of the sum",
    ]
    audit = check("Error component,±1σ contribution to the position,Description", *lines)
    assert [row.name for row in audit.rows] == ["Pixel", "Orbit"]
    assert flagged(audit) == ["Combined uncertainty"]


def test_type_a_and_type_b_may_have_their_combination_beside_them(check):
    lines = ["Source,Type A,Type B,Combined", "Reference,0.012,0.031,0.0332", "Bath,0.021,0.044,0.0488"]
    audit = check(*lines, "Combined standard uncertainty,,,0.0590")
    assert (audit.u, audit.findings) == (pytest.approx(math.hypot(0.012, 0.031, 0.021, 0.044)), ())


@pytest.mark.parametrize(("expanded", "slips"), [(1.29, []), (1.49, ["Expanded uncertainty (k = 2)"])])
def test_jcgm_100_5_1_6_relative_rows_may_have_totals_in_the_unit_of_the_result(check, expanded, slips):
    rows = ["Source,Relative standard uncertainty", "Purity,0.00029", "Mass,0.00032", "Volume,0.00048"]
    totals = ["Combined relative standard uncertainty,0.000646", "Result,1000.7", "Combined standard uncertainty,0.646"]
    audit = check(*rows, *totals, f"Expanded uncertainty (k = 2),{expanded}")
    assert (audit.u, audit.unit) == (pytest.approx(math.hypot(0.00029, 0.00032, 0.00048)), "")
    assert flagged(audit) == slips


def test_a_column_of_probabilities_is_neither_a_budget_nor_a_total(check):
    rows = ["Grid,Spacing,0.006,Random,95%", "Input,Diameter,0.018,B,95%", "Input,Drag,0.012,B,95%"]
    totals = ["Combined (RSS),,0.031,,95%", "Expanded (k=2),,0.062,,95%"]
    audit = check("Source,Component,Uncertainty,Type,Coverage", *rows, *totals)
    assert audit.u == pytest.approx(math.hypot(0.006, 0.018, 0.012))
    assert flagged(audit) == ["Combined (RSS)"]


@pytest.mark.parametrize(
    ("header", "unit"), [("Source,uᵢ(y),Largest?", ""), ("Source,Standard uncertainty,Largest?\nName,µS/cm,", "µS/cm")]
)
def test_the_unit_is_no_symbol_no_half_of_a_unit_and_no_answer(check, header, unit):
    assert check(header, "Cell,0.031,N", "Bath,0.043,Y", "Meter,0.012,N").unit == unit


def test_a_component_that_was_taken_for_the_total_is_added_once_moved_to_the_top(tmp_path):
    (path := tmp_path / "list.csv").write_text("Source,u\nc,0.50\na,0.30\nb,0.40")
    assert recompute_budget(read_budget_sheet(path)).u == pytest.approx(math.hypot(0.3, 0.4, 0.5))
