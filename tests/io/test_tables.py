import math

import pytest

from mcprop.errors import McpropError
from mcprop.io.tables import read_column, read_table


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "data.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "Run,Mass (g)\n1,700.12\n2,-1200.5",
        "Run;MASS [g]\n1;700,12\n;\n2;−1.200,5\n",
        "Run\tmass / g\n1\t700,12\n2\t-1\u00a0200,5\n",
        "Run;Mass, g\n1;700,12\n2;-1'200,5\n",
        'Run, mass_g\n1, "700.12" \n2, "-1,200.5"\n',
        "sep=|\nRun|Mass in g\n1|7.0012E+02\n2|-1.2005×10³\n",
        "Mass\nBench,3\n\nRun,Mass\n-,g\n1,700.12\n2,-1200.5\n",
        "Run,Mass\n1,700.12 g\n2,-1200.5 g\n",
        "Mass, g\n700.12\n-1200.5\n",
        "Mass (g)\n700,12\n-1200,5\n",
        "Run   mass_g\n1     700.12\n2   -1200.5\n",
        '"Run","Mass\n(g)"\n1,700.12\n2,-1200.5\n',
    ],
)
def test_spellings_of_one_column(saved, text):
    column = read_column(saved(text), "mass")
    assert (column.values, column.unit) == ((700.12, -1200.5), "g")


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("1.5\n2.25\n", ""),
        ("1,5\n\n2.25\n", ""),
        ("t (s)\n1,5\n2,25\n", "s"),
        ("t, s\n1.5\n2.25\n", "s"),
        ("Stopwatch, bench 3\n\nt\n[s]\n1.5\n2.25", "s"),
        ("t (s);\n1,5;\n2,25;\n", "s"),
    ],
)
def test_one_column_needs_no_name(saved, text, unit):
    column = read_column(saved(text))
    assert (column.values, column.unit) == ((1.5, 2.25), unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4\n", "Name the column"),
        ("1.5,2.5\n3.5,4.5\n", "Name the column"),
        ("1,700.12\n2,699.85\n", "may separate columns"),
        ("NaN\n1\n2\n", "line 1.*not a number"),
        ("7O0.1\n1\n2\n", "line 1.*not a number"),
        ("about 700.1\n1\n2\n", "heading or a reading"),
    ],
)
def test_an_unnamed_column_is_not_guessed(saved, text, message):
    with pytest.raises(McpropError, match=message):
        read_column(saved(text))


@pytest.mark.parametrize(
    ("text", "value", "resolution"),
    [
        ("2.50E-04", 2.5e-4, 1e-6),
        ("0.120", 0.12, 1e-3),
        ("60", 60, 1),
        ("±.5", 0.5, 0.1),
        ("−３.0", -3, 0.1),
        ("2.5 x 10^-4", 2.5e-4, 1e-5),
        ("2.5·10⁻⁴", 2.5e-4, 1e-5),
        ("1,234,567", 1234567, 1),
        ("0.999 974 95", 0.99997495, 1e-8),
        ("√3", math.sqrt(3), 0),
        ("SQRT(6)", math.sqrt(6), 0),
        ("2√3", 2 * math.sqrt(3), 0),
        ("∞", math.inf, 0),
    ],
)
def test_numbers_keep_their_resolution(saved, text, value, resolution):
    figure = read_table(saved(f"n\tx\n1\t{text}\n"), {"x": ()}).rows[0].figure("x", infinite=True)
    assert (figure.value, figure.resolution, figure.unit) == (value, resolution, "")


@pytest.mark.parametrize(
    "text",
    [
        "NaN",
        "inf",
        "1e999",
        "10²",
        "1.2.3",
        "12 34",
        "1_000",
        "2.5x10-4",
        "1e-",
        "1/2",
        "5-",
        "(5)",
        "#REF!",
        "=A1",
    ],
)
def test_what_is_not_a_number_is_refused_by_its_line(saved, text):
    with pytest.raises(McpropError, match=r"data.csv: line 4, column 2 \('x'\)"):
        read_column(saved(f"n\tx\n1\t5\n\n2\t{text}\n"), "x")


@pytest.mark.parametrize(
    ("text", "option", "values"),
    [
        ("n\tx\n1\t1,234\n", {"decimal": ","}, (1.234,)),
        ('n,x\n1,"1,234"\n', {"decimal": "."}, (1234,)),
        ("n;x\n1;1.234\n", {"decimal": "."}, (1.234,)),
        ("n;x\n1;998,5\n2;1.002\n", {"decimal": ","}, (998.5, 1002)),
        ("x, g\n7,25\n", {"decimal": ","}, (7.25,)),
        ("x, g\n7,25\n", {"separator": ","}, (7,)),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(saved, text, option, values):
    with pytest.raises(McpropError, match=f"`{next(iter(option))}`"):
        read_column(saved(text), "x")
    assert read_column(saved(text), "x", **option).values == values


def test_one_clear_number_settles_the_decimal_mark_of_the_file(saved):
    assert read_column(saved("t\tx\n0,5\t1,234\n"), "x").values == (1.234,)
    assert read_column(saved("t;x\n0.5;1.234\n"), "x").values == (1.234,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,x\n1,700,12\n", "line 2: the row has 3 cells"),
        ("n,x,\n1,700,12,\n", "line 2: the row has 4 cells"),
        ("n,x\n1,\n2,5\n", "line 2.*missing"),
        ('n,x\n"a,1\nb,2\n', "line 2: the quotation marks"),
        ("x,X (g),x\n1,2,3\n", "several columns"),
        ("n,x (g)\n1,5 kg\n", "not in the unit"),
        ("n,x\n1,5\nMean,5\n2,6\n", "'Mean' lies among"),
        ("n,y\n1,2\n", "no column is headed 'x'.*'n', 'y'"),
        ("n,x\n", "no rows"),
        ("\n\n", "empty"),
        ("x\n" + "1\n" * 200_001, "200,000 rows"),
        ("x" + ",a" * 1000 + "\n1\n", "1,000 columns"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_tables(saved, text, message):
    with pytest.raises(McpropError, match=message):
        read_column(saved(text), "x")


@pytest.mark.parametrize("option", [{"decimal": ";"}, {"separator": "ab"}, {"sheet": 1}, {"delimiter": ","}])
def test_bad_options(saved, option):
    with pytest.raises(McpropError, match=next(iter(option))):
        read_column(saved("x\n1\n"), "x", **option)


def test_a_mean_under_the_readings_is_left_out_with_a_note(saved):
    column = read_column(saved("Run,x\n1,4\n2,6\nMean,5\nStd. dev.,1.41\n"), "x")
    assert column.values == (4, 6)
    assert ["line 4" in column.notes[0], "line 5" in column.notes[1]] == [True, True]


def test_a_wide_table(saved):
    path = saved("Bench 2\nDripper;50 kPa;100 kPa\nA;1,5;2,1\n")
    table = read_table(path, {"emitter": ["dripper"], "temperature": ["T"]}, required=["emitter"])
    (row,) = table.rows
    assert (row.line, row.text("emitter"), row.is_blank("temperature")) == (3, "A", True)
    assert {(each.name, each.unit): row.figure(each).value for each in table.other_headings} == {
        ("50", "kPa"): 1.5,
        ("100", "kPa"): 2.1,
    }


def test_number_refuses_a_unit_that_it_would_lose(saved):
    first, second = read_table(saved("n,m (g)\n1,5\n2,5 kg\n"), {"m": ()}).rows
    assert first.number("m") == 5
    with pytest.raises(McpropError, match="line 3.*'kg'"):
        second.number("m")
