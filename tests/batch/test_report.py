import csv
import html
import json
import math
import os
import re
import shutil
import subprocess
import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scripted_study import run_tasks

from steadystate.model.answer import Answer
from steadystate.model.labels import Labels
from steadystate.report.batch import BatchReport
from steadystate.report.batch_distributions import Columns, distribution

HOSTILE = '</td><script>document.title="run"</script><img src=x onerror="document.title=\'run\'">'
FORMULA = '=1+1,"x"'
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)

# Opens the report in a frame, uses it as a reader would, and writes down what it saw.
VISITOR = """<iframe src="report.html"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  const column = at => all("#verdicts tbody tr:not([hidden])").map(row => row.cells[at].textContent);
  const seen = {messages: column(6), images: page.images.length, bars: all("#species path")[0].getBBox().width};
  all("#verdicts th button")[4].click(); seen.rising = column(4);
  all("#verdicts th button")[4].click(); seen.falling = column(4);
  const box = all("input").at(-1); box.value = "SCRIPT"; box.dispatchEvent(new Event("input"));
  seen.filtered = column(0); seen.title = page.title;
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


def ensemble_page(folder, results):
    report = BatchReport({"kind": "ensemble", "title": "m.xml", "options": {}, "jobs": len(results)}, folder, Labels())
    for draw, result in enumerate(results):
        cause = None if result.status == "steady" else result.behaviour
        report.add({"file": "m.xml", "draw": draw, "cause": cause, **result.to_dict()})
    page = report.html()
    report.close()
    return page


def test_text_stays_text_in_the_summary_and_the_page_and_failures_are_grouped(tmp_path):
    tasks = [f"refuse {FORMULA}", f"refuse {HOSTILE}", *(f"unsupported uses delay in '{id_}'" for id_ in "abc"), "ok"]
    run_tasks(tasks, tmp_path)
    with open(tmp_path / "summary.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["status"] for row in rows] == ["error"] * 5 + ["steady"]
    assert [row["message"] for row in rows[:2]] == [f"'{FORMULA}", HOSTILE]
    page = (tmp_path / "report.html").read_text()
    assert (page.count("<script"), page.count("<img")) == (1, 0)
    assert re.findall(r"<summary><b>(.*?)</b> \((\d+)\)", page) == [("Not supported", "3"), ("Bad input", "2")]
    assert "3 like this" in page
    assert not re.search(r"https?:|<link|url\(", page)


def test_an_ensemble_is_counted_by_behaviour_and_only_rows_that_may_settle_are_in_a_distribution(tmp_path):
    verdicts = [("settles", "stable", 1), ("settles", "stable", 2), ("unknown", "stable", 3)]
    verdicts += [("oscillates", "unstable", 555), ("unknown", "unstable", 666)]
    results = [Answer("steady", "", "auto", *both, concentrations={"A": float(value)}) for *both, value in verdicts]
    results.append(Answer("not_found", "", "auto", "unbounded", concentrations={"A": 777.0}))
    page = ensemble_page(tmp_path, results)
    species = re.search('id="species".*?</table>', page)[0]
    assert re.findall('data-number="(.*?)"', species) == ["1.0", "2.0", "3.0", "1.0", "3.0"]
    counts = re.findall("<b .*?>(.*?)</b>", re.search('class="counts".*?</p>', page)[0])
    assert counts == ["2 settling", "1 oscillating", "1 unbounded", "2 unknown", "0 error"]
    assert "In 1 of the steady rows, the model never reaches" in page
    assert "Over the 2 settling rows and the 1 steady row whose behaviour is unknown. Left out: 2 " in page
    assert "DRAWN" not in page


def test_drawn_constants_get_their_warning(tmp_path):
    page = ensemble_page(tmp_path, [Answer("steady", "", "auto", drawn={"rate_constants": 4})] * 2)
    assert re.search("DRAWN AT RANDOM.*rate constants.*This is not a prediction", page)


def test_columns_come_back_whole_across_tiles():
    table = np.random.default_rng(0).normal(size=(300, 3))
    with tempfile.TemporaryFile() as spill:
        columns = Columns(spill)
        for row in table:
            columns.add(dict(zip("abc", row, strict=True)))
        assert {id_: list(values) for id_, values in columns} == dict(zip("abc", table.T.tolist(), strict=True))


def test_a_concentration_below_the_range_of_floats_is_spelled_from_its_logarithm():
    assert distribution(np.array([-1000 * math.log(10) + math.log(2)]), logarithms=True)[1] == "2e-1000"


@pytest.mark.filterwarnings("error")
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.booleans())
def test_any_numbers_have_a_distribution(values, logarithms):
    values = np.clip(values, -1e6, 1e6) if logarithms else np.array(values)
    low, median, high, lowest, picture, highest, _ = distribution(values, logarithms)
    assert "<path" in picture or "the same" in picture
    assert logarithms or min(values) == lowest <= low <= median <= high <= highest == max(values)


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_in_chromium_the_table_sorts_and_filters_and_a_models_text_does_not_run(tmp_path):
    results = [
        Answer("steady", "Fine.", "auto", concentrations={HOSTILE: float(draw)}, imbalance=imbalance)
        for draw, imbalance in enumerate((2e-10, 1e-9, 3e-16))
    ]
    results.insert(1, Answer("not_found", HOSTILE, "auto", "oscillates"))
    (tmp_path / "report.html").write_text(ensemble_page(tmp_path, results), encoding="utf-8")
    (tmp_path / "visitor.html").write_text(VISITOR)
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", visit(tmp_path / "visitor.html"))[1]))
    assert seen["rising"] == ["3e-16", "2e-10", "1e-09", ""]
    assert seen["falling"] == ["1e-09", "2e-10", "3e-16", ""]
    assert (seen["messages"][1], seen["images"], seen["title"]) == (HOSTILE, 0, "Ensemble: m.xml")
    assert seen["filtered"] == ["1"]
    assert seen["bars"] > 200


def visit(page):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={page.parent / 'profile'}", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    return subprocess.run([CHROMIUM, *flags, page.as_uri()], capture_output=True, text=True, timeout=120).stdout
