import os
import re
import shlex
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import mcprop as mc


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def written(result, tmp_path):
    mc.write_report(result, tmp_path / "report.html")
    return (tmp_path / "report.html").read_text(encoding="utf-8")


def code_in(markup):
    return ["".join(Page(code).texts) for code in re.findall(r"<pre.*?</pre>", markup, re.DOTALL)]


def test_the_page_holds_the_model_the_budget_and_the_verdict_and_needs_no_other_file(dripper, tmp_path):
    markup = written(dripper, tmp_path)
    page = Page(markup)
    for text in ("m / (rho * t) + Cp", "expanded = 0.5 g, k = 2", "94.3 %", "Linear budget not validated."):
        assert text in page.texts
    assert page.tags.count("svg") == 2
    assert all(link.startswith("#") for link in page.links)
    assert not re.search(r"url\((?!#)|@import", markup)


def test_the_printed_command_and_model_file_repeat_the_run(cli, tmp_path, monkeypatch):
    inputs = {"a": mc.Normal(1, u=0.4, dof=5), "b": mc.Rectangular(2, u=0.4)}
    model = mc.Model({"y": "sqrt(a) + b", "z": "a * b"}, inputs, correlations={("a", "b"): -0.36})
    result = mc.propagate(model, trials=20_000, k=2, sampler="sobol", drop_invalid=True, regions=True)
    markup = written(result, tmp_path)
    assert "-0.36" in Page(markup).texts
    command, model_file = code_in(markup)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.toml").write_text(model_file, encoding="utf-8")
    again = cli(*shlex.split(command)[1:], "--json").json
    assert (again["outputs"], again["joint"]) == (result.to_dict()["outputs"], result.to_dict()["joint"])


def test_the_page_has_the_mean_of_readings_the_files_name_and_a_date(cli, tmp_path):
    text = '[outputs]\ny = "p"\n[inputs.p]\nunit = "bar"\nreadings = [10.01, 10.02, 10.01, 10.03, 10.02]\n'
    (tmp_path / "gauge.toml").write_text(text)
    assert cli("run", tmp_path / "gauge.toml", "--trials", 2000, "--report", tmp_path / "gauge.html").code == 0
    markup = (tmp_path / "gauge.html").read_text("utf-8")
    assert "10.01800 bar (mean)" in Page(markup).texts
    assert code_in(markup)[0].startswith("mcprop run gauge.toml --trials 2000 ")
    assert '<span class="option">--digits 2</span>' in markup
    assert re.search(r'<span class="stanza">\[inputs.p\][^<]*readings', markup)
    assert re.search(r" on \d{4}-\d\d-\d\d</footer>", markup)


def test_a_file_is_not_written_under_the_ending_of_another_format(dripper, tmp_path):
    with pytest.raises(mc.McpropError, match="print that page from a browser"):
        mc.write_report(dripper, tmp_path / "a.pdf")
    with pytest.raises(mc.McpropError, match="netCDF"):
        dripper.save(tmp_path / "a.json")
    assert not list(tmp_path.iterdir())


def test_names_stay_text_in_the_terminal(odd_result, odd_names):
    assert str(odd_result).startswith(" ".join(odd_names))


@pytest.fixture
def chromium(tmp_path):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    assert program, "CI must install Chromium"
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def opened(*options):
        command = [program, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
        command += [*options, (tmp_path / "report.html").as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()

    return opened


def test_in_a_browser_names_stay_text_and_the_page_prints(odd_result, odd_names, chromium, tmp_path):
    written(odd_result, tmp_path)
    markup = chromium("--dump-dom", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    page = Page(markup)
    assert "script" not in page.tags
    assert page.texts.count(" ".join(odd_names)) == 2  # the title and the heading
    assert page.tags.count("svg") == 7
    plotted = [text for svg in re.findall(r"<svg.*?</svg>", markup, re.DOTALL) for text in Page(svg).texts]
    assert {f"a.{name}" for name in odd_names} <= set(plotted)
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 10
