"""The report, from made-up runs."""

import base64
import re
from html.parser import HTMLParser

import pandas as pd
import pytest

from xlmimo.pipeline.analysis.claims import Claim, Readings, judge_claims
from xlmimo.pipeline.analysis.measurements import Measurement
from xlmimo.pipeline.publish.folder import RunFolder
from xlmimo.pipeline.publish.report import write_report
from xlmimo.study.captions import caption_file

HOLDS, FAILS = Measurement(4.807, 4.737, 4.876, 128), Measurement(-2, -3, -1, 128)


class Page(HTMLParser):
    """What a reader sees, and what a browser would follow."""

    def __init__(self, source):
        super().__init__()
        self.source, self.parts, self.tags, self.attributes = source, [], set(), []
        self.feed(source)
        self.text = " ".join(" ".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.parts.append(data)

    def values(self, name):
        return [value for key, value in self.attributes if key == name]


def run_at(path, claims=None, table=None, title="Title", caption="Caption", precision="standard", **record):
    folder, ours = RunFolder(path), path.name == "joint"
    study = {"title": title} | ({} if ours else {"from_the_paper": True})
    folder.write("config.yaml", {"precision": precision, "seed": 0, "study": study})
    folder.write("plot.png", b"pixels of " + path.name.encode())
    captions = caption_file({"plot": caption, "table.csv": caption, "notice": f"{caption} of {path.name}."})
    for name, content in {"claims.csv": claims, "table.csv": table, **captions}.items():
        if content is not None:
            folder.write(name, content)
    facts = {"experiment": path.name, "figures": ["plot"], "overrides": [], "versions": {"xlmimo": "1.2"}}
    folder.update(**facts | record)
    for file in path.glob("*.csv"):  # the report must not need them
        file.unlink()
    return folder


def report(*folders):
    destination = folders[0].path.parent / "report.html"
    tally = write_report(folders, destination)
    page = Page(destination.read_text(encoding="utf-8"))
    page.tally = tally
    return page


@pytest.fixture
def page(tmp_path):
    claims = [
        Claim("level", "It saturates.", "bit/s/Hz", HOLDS, paper="4.7", calibrated=True, note="Fitted."),
        Claim("order", "A beats B.", "gain", {"small": HOLDS, "large": FAILS}),
        Claim("trend", "It falls.", "fall", FAILS),
        Claim("count", "It fits.", "UEs", Readings({"one way": FAILS, "another": HOLDS})),
    ]
    own = judge_claims([Claim("goal", "Ours is better.", "gain", HOLDS)])
    return report(run_at(tmp_path / "joint", own), run_at(tmp_path / "mean_se", judge_claims(claims)))


def test_a_claim_shows_the_papers_value_ours_and_the_verdict(page):
    assert (
        "It saturates. Measured: bit/s/Hz 4.7 4.81 [4.74, 4.88] 128 drops above 0 calibrated Fitted."
        in page.text
    )
    assert "A beats B. Measured: gain \N{EN DASH} -2 [-3, -1] large; 128 drops above 0 differs" in page.text
    assert "small: 4.81 [4.74, 4.88] large: -2 [-3, -1]" in page.text


def test_a_claim_that_depends_on_the_reading_shows_each(page):
    assert "reading one way: -2 [-3, -1] (differs) another: 4.81 [4.74, 4.88] (reproduced)" in page.text


def test_the_summary_counts_only_the_papers_claims_and_lists_those_that_do_not_hold(page):
    assert "differs inconclusive calibrated Title 0 1 2 0 1 All claims 0 1 2 0 1" in page.text
    assert "depends on the reading It fits. differs A beats B. It falls. Bands" in page.text
    counts = "0 reproduced, 1 depends on the reading, 2 differs, 0 inconclusive, 1 calibrated"
    assert page.tally == f"verdicts on 4 claims: {counts}"


def test_the_assumptions_and_their_cost_come_before_the_summary(page):
    before, after = page.text.split("Summary")
    assert "assume ideal hardware" in before and "Caption of joint." in before
    assert after.startswith(" Caption of mean_se.")


def test_our_own_work_is_set_apart(page):
    paper, ours = page.text.split("Not from the paper")
    assert "Ours is better." in ours and "Ours is better." not in paper


def test_a_studys_own_kind_of_claims_is_shown_as_a_table(tmp_path):
    page = report(run_at(tmp_path / "mine", pd.DataFrame({"hope": ["It is fast"], "true": [False]})))
    assert "hope true It is fast False" in page.text


def test_the_page_needs_nothing_else(page):
    images = [base64.b64decode(src.removeprefix("data:image/png;base64,")) for src in page.values("src")]
    assert images == [b"pixels of mean_se", b"pixels of joint"]
    assert set(page.values("href")) <= {"data:,", *(f"#{name}" for name in page.values("id"))}
    assert not re.search(r"url\(|@import", page.source)


def test_text_stays_text(tmp_path):
    text = '=<script>"&amp;</script> {{ 7 * 7 }} é'
    claims = judge_claims([Claim(text, text, text, {text: FAILS, "other": HOLDS}, paper=text, note=text)])
    page = report(
        run_at(tmp_path / "min_se", claims, pd.DataFrame({text: [text]}), text, text, overrides=[text])
    )
    assert "script" not in page.tags
    assert f"{text} Measured: {text} {text} -2" in page.text
    assert f"{text} {text} {text} {text} Claim" in page.text  # two captions, the header and the cell


def test_a_table_joins_each_interval_to_its_value(tmp_path):
    row = {"name": "007", "ours": 22.0, "ci_low": 21.0, "ci_high": 23.0, "share": 1 / 3, "large": 123456.7}
    row |= {"met": None, "met_ci_low": None, "met_ci_high": None}
    page = report(run_at(tmp_path / "u_switch", table=pd.DataFrame([row])))
    assert "name ours share large met 007 22 [21, 23] 0.3333 123457 not measured" in page.text


def test_the_page_says_how_it_was_made(tmp_path, page):
    facts = {"overrides": ["experiment=min_se", "seed=4"], "git_commit": "abcdef0123456", "git_dirty": True}
    smoke = report(run_at(tmp_path / "min_se", precision="smoke", **facts)).text
    assert "xlmimo 1.2, commit abcdef0123 with uncommitted changes" in smoke
    assert "Overrides: seed=4 Do not cite this run." in smoke
    assert "Overrides: none." in page.text and "Do not cite" not in page.text
