"""One budget for each point of a calibration: in a group of columns, in a column or in a row. All are synthetic."""

import csv
import math

import openpyxl
import pytest

from mcprop.auditing.arithmetic import recompute_budget
from mcprop.auditing.reading.reader import read_budgets

NAMES = ["Microscope", "Resolution", "Repeatability", "Temperature"]
DIVISORS, SENSITIVITIES = [2, 3**0.5, 1, 3**0.5], [1.4, 0.62, 2.3, 0.85]
AMOUNTS = {
    "Sieve 4.75 mm": [0.087, 0.011, 0.069, 0.023],
    "Sieve 2 mm": [0.079, 0.093, 0.029, 0.037],
    "Sieve 0.425 mm": [0.058, 0.081, 0.074, 0.028],
}
ENGLISH = {"a": "Half-width", "d": "Divisor", "u": "Standard uncertainty", "c": "Sensitivity", "p": "Contribution"}
INVENTED = {"a": "Mejo", "d": "Delik", "u": "Negoto", "c": "Obcut", "p": "Prispo"}
COMBINED = "Combined standard uncertainty"


@pytest.fixture
def check(tmp_path):
    def check(rows, digits=3):
        """As CSV with figures of so many digits; with None, as a workbook."""
        if digits:
            with (path := tmp_path / "points.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([f"{x:.{digits}g}" if isinstance(x, float) else x for x in r] for r in rows)
        else:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([None if cell == "" else cell for cell in row])
            book.save(path := tmp_path / "points.xlsx")
        return [recompute_budget(sheet) for sheet in read_budgets(path).sheets]

    return check


def lay_out_groups(shared, own, headed, gap=0):
    """The rows, and each group's u_c. The letters of `shared` and `own` are the keys of ENGLISH."""
    words = INVENTED if headed == "invented" else ENGLISH
    titles, header = [""] * (1 + len(shared)), ["Source", *(words[key] for key in shared)]
    common = [{"d": d, "c": c} for d, c in zip(DIVISORS, SENSITIVITIES, strict=True)]
    rows = [[name, *(figures[key] for key in shared)] for name, figures in zip(NAMES, common, strict=True)]
    totals, due = [[label, *[""] * len(shared)] for label in (COMBINED, "Coverage factor", "Expanded uncertainty")], []
    for title, amounts in AMOUNTS.items():
        figures = [
            x | {"a": a, "u": a / x["d"], "p": x["c"] * a / x["d"]} for x, a in zip(common, amounts, strict=True)
        ]
        due.append(math.hypot(*(x[own[-1]] for x in figures)))
        blanks = [""] * (len(own) - 1)
        titles += [title, *blanks, *[""] * gap]
        headings = {"title only": [title, *blanks], "numbered": [f"{words[key]} {title}" for key in own]}
        header += headings.get(headed, [words[key] for key in own]) + [""] * gap
        for row, x in zip(rows, figures, strict=True):
            row += [x[key] for key in own] + [""] * gap
        for row, total in zip(totals, (due[-1], 2, 2 * due[-1]), strict=True):
            row += [*blanks, total, *[""] * gap]
    return [*[titles] * (headed in ("repeated", "invented")), header, *rows, *totals], due


def assert_read(budgets, due):
    assert [each.u for each in budgets] == pytest.approx(due, rel=0.005)
    assert not any(each.findings for each in budgets)


@pytest.mark.parametrize("headed", ["repeated", "invented", "numbered", "title only"])
@pytest.mark.parametrize(("shared", "own"), [("", "u"), ("d", "au"), ("", "adu"), ("c", "up"), ("c", "adup")])
@pytest.mark.parametrize(("digits", "gap"), [(3, 1), (None, 0)])
def test_each_group_of_columns_is_a_budget(check, shared, own, headed, digits, gap):
    rows, due = lay_out_groups(shared, own, headed, gap)
    assert_read(check(rows, digits), due)


@pytest.mark.parametrize(("shared", "own"), [("", "u"), ("d", "au"), ("c", "up")])
def test_a_slip_in_one_group_s_total_is_found_there(check, shared, own):
    rows, due = lay_out_groups(shared, own, "title only")
    column = len(shared) + 2 * len(own)
    rows[-3][column], rows[-1][column] = 0.15, 0.3
    budgets = check(rows)
    assert [each.u for each in budgets] == pytest.approx(due, rel=0.005)
    assert [[flag.row for flag in each.findings] for each in budgets] == [[], [COMBINED], []]


def test_columns_lettered_a_to_c_that_state_only_u_are_budgets(check):
    rows, due = lay_out_groups("", "u", "title only")
    assert_read(check([["Source", "Phase A", "Phase B", "Phase C"], *rows[1:-3], rows[-1]]), due)


def test_a_point_in_a_heading_is_not_the_unit_of_its_figures(check):
    assert [each.unit for each in check(lay_out_groups("", "u", "title only")[0])] == [""] * 3


def test_one_label_of_u_c_serves_groups_that_have_their_own_names(check):
    parts = [[0.013, 0.027, 0.041], [0.052, 0.019, 0.033]]
    due = [math.hypot(*own) for own in parts]
    rows = [
        ["Name", "u", "Name", "u"],
        *([f"first {i}", a, f"second {i}", b] for i, a, b in zip("xyz", *parts, strict=True)),
    ]
    budgets = check([*rows, ["Total u", due[0], "", 0.031]])
    assert [each.u for each in budgets] == pytest.approx(due)
    assert [[flag.row for flag in each.findings] for each in budgets] == [[], ["Total u"]]


def test_one_budget_with_a_total_under_two_columns_is_not_split(check):
    u = [a / d for a, d in zip(AMOUNTS["Sieve 2 mm"], DIVISORS, strict=True)]
    parts = [c * x for c, x in zip(SENSITIVITIES, u, strict=True)]
    rows = [["Source", "Half-width", "Standard uncertainty", "Sensitivity", "Contribution"]]
    rows += map(list, zip(NAMES, AMOUNTS["Sieve 2 mm"], u, SENSITIVITIES, parts, strict=True))
    budgets = check([*rows, [COMBINED, "", math.hypot(*u), "", math.hypot(*parts)]])
    assert [each.u for each in budgets] == pytest.approx([math.hypot(*parts)], rel=0.005)


def lay_out_rows(heading, k=1):
    """The certificate's U stands among the parts, and is none."""
    rows = [["Load (g)", "Error (mg)", "Repeatability", "Resolution", "Certificate", "Weights", "Drift", heading]]
    points = [(10, 0.1, 0.038, 0.03, 0.017), (50, 0.2, 0.047, 0.05, 0.029), (100, -0.3, 0.061, 0.08, 0.046)]
    due = [math.hypot(s, 0.041, weights, drift) for _, _, s, weights, drift in points]
    rows += [[load, e, s, 0.041, 2 * w, w, d, k * u] for (load, e, s, w, d), u in zip(points, due, strict=True)]
    return rows, due


@pytest.mark.parametrize(("heading", "k"), [("uc", 1), (COMBINED, 1), ("Expanded uncertainty (k = 2)", 2)])
@pytest.mark.parametrize("digits", [4, None])
def test_the_parts_of_a_row_s_total_are_picked_from_the_other_columns(check, heading, k, digits):
    rows, due = lay_out_rows(heading, k)
    budgets = check(rows, digits)
    assert_read(budgets, due)
    assert all(any("'Certificate'" in line for line in each.log.word_unchecked()) for each in budgets)


def test_rows_whose_totals_are_all_wrong_are_not_added_as_components(check):
    rows = [["Step", "u_pixel", "Count", "u_fit", COMBINED], [100, 28.9, 3, 4.5, 33.4], [50, 14.4, 6, 1.2, 15.6]]
    budgets = check(rows)
    assert [each.u for each in budgets] == pytest.approx([math.hypot(28.9, 4.5), math.hypot(14.4, 1.2)])
    assert all(each.findings for each in budgets)


def test_a_sheet_saved_as_csv_is_cut_out_from_the_figures_beside_it(check):
    parts = [a / d for a, d in zip(AMOUNTS["Sieve 2 mm"], DIVISORS, strict=True)]
    budget = [["Component", "u"], *map(list, zip(NAMES, parts, strict=True)), ["Combined u", math.hypot(*parts)]]
    rows = [[i + 0.25, math.sin(i + 1), math.cos(i + 1), "", *row] for i, row in enumerate(budget)]
    assert_read(check([["x", "sine", "cosine", "", "", ""], *rows], digits=9), [math.hypot(*parts)])


@pytest.mark.parametrize("totals", ["U alone", "unknown labels", "none"])
def test_groups_are_found_with_no_label_of_u_c(check, totals):
    rows, due = lay_out_groups("d", "au", "title only")
    unknown = [[label, *row[1:]] for label, row in zip(("Zdruz", "Fakto", "Razsir"), rows[-3:], strict=True)]
    assert_read(check(rows[:-3] + {"U alone": rows[-1:], "unknown labels": unknown, "none": []}[totals]), due)


def test_a_column_that_nothing_confirms_is_called_a_guess_and_the_remedy_gives_u(tmp_path):
    values, sizes = (
        [[119, 157, 200, 171], [175, 161, 172, 158]],
        [[0.0215, 0.0421, 0.014, 0.0144], [0.005, 0.03, 0.067, 0.0491]],
    )
    lines = [",Sieve 4.75 mm,,,Sieve 2 mm,", "Vir,Vrednost,Negotovost,,Vrednost,Negotovost"]
    lines += [f"{name},{a},{u},,{b},{v}" for name, a, b, u, v in zip(NAMES, *values, *sizes, strict=True)]
    (path := tmp_path / "points.csv").write_text("\n".join(lines))

    def read(**options):
        budget = recompute_budget(read_budgets(path, **options).sheets[0])
        return budget.u, [text for text in budget.log.word_unchecked() if "u may be wrong" in text]

    (doubt,) = read()[1]
    assert doubt.endswith("--column u=C")
    assert read(column={"u": "C"}) == (pytest.approx(math.hypot(*sizes[0])), [])


def test_limits_that_happen_to_look_like_a_total_are_not_taken_for_u_in_silence(tmp_path):
    limits = [0.1, 0.46, 0.4, 0.28, 0.35, 2.1, 3.2, 8, 1]  # 8 is about twice the root sum of squares above it
    lines = [f"Effect {name},{limit},rectangular" for name, limit in zip("abcdefghi", limits, strict=True)]
    (path := tmp_path / "limits.csv").write_text("\n".join(["Source,Value,Distribution", *lines]))

    def read(**options):
        budget = recompute_budget(read_budgets(path, **options).sheets[0])
        return budget.u, [text for text in budget.log.word_unchecked() if "--column" in text]

    (doubt,) = read()[1]
    assert "--column amount=B" in doubt
    assert read(column={"amount": "B"}) == (pytest.approx(math.hypot(*limits) / math.sqrt(3)), [])
