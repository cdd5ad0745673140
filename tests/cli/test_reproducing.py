"""Both studies on twelve synthetic clips, from the command to the report."""

import html
import re

import pytest

from mer_core.errors import WorkspaceError
from mer_core.learning.statistics import Comparison, compare
from mer_core.workspace.experiments import delete_experiment, list_experiments, load_evaluation
from mer_core.workspace.studies.panda import describe_gain
from mer_core.workspace.studies.running import choose_dataset


def import_labelled(mer, music, name, *, classes=None, artists=False, synthetic=False):
    lines = ["file,label,artist,Synthetic"]
    for path in sorted(music.glob("*/*.wav")):
        label = classes.get(path.parent.name) if classes else path.parent.name
        artist = f"Band {path.stem[-1]}" if artists else ""
        if label:
            file = f"{path.parent.name}/{path.name}"
            lines.append(f"{file},{label},{artist},{'yes' if synthetic else ''}")
    table = music.parent / "labels.csv"
    table.write_text("\n".join(lines), encoding="utf-8")
    assert mer("import music --labels labels.csv --dataset", name).code == 0


def rows_under(page, caption):
    """The cells of the first table with this caption, as a reader sees them."""
    table = page.split(f"<figcaption>{caption}")[1].split("</table>")[0].replace("<wbr>", "")
    return [
        [" ".join(html.unescape(cell).split()) for cell in re.findall(r'">([^<]*)</t[hd]>', row)]
        for row in table.split("<tr>")[1:]
    ]


def assert_self_contained(page):
    assert not re.search(r"<script|<link|<img|src=|href=|url\(|@import", page)


def test_pandas_report_shows_its_stored_experiments_and_resumes(mer, music, workspace, tmp_path):
    import_labelled(mer, music, "tones")
    (tmp_path / "features.csv").write_text("Feature;Category\nF1;Tone Color\nF2;Tone Color\n")
    command = "reproduce panda --repeats 1 --jobs 1 --authors-features features.csv"
    run = mer(f"{command} --json")
    assert run.code == 0
    assert list(run.json["protocols"]) == ["paper", "strict"]
    assert "needs artists" in run.json["skipped"]["artist"]
    assert [each["optimistic"] for each in run.json["protocols"].values()] == [True, False]
    strict = run.json["protocols"]["strict"]
    combined, baseline = (
        load_evaluation(workspace, strict[name]["experiment"])
        for name in ("panda", "panda-baseline")
    )
    assert list(strict["panda"]["f1"]) == ["70", "100", "300", "800", "auto"]
    assert strict["panda"]["f1"]["300"] == combined.at(300).f1 > 0.6
    assert strict["gain_at_100"]["difference"] == compare(combined, baseline).difference

    page = (tmp_path / "panda-report.html").read_text(encoding="utf-8")
    assert_self_contained(page)
    for part in ("Table 3", "Table 4", "Table 5", "Table 6", "Figure 2", "Figure 3"):
        assert f"<h2>{part}." in page
    scores = rows_under(page, "Standard and novel features")
    assert scores[0] == ["Features", "Published", "paper (optimistic)", "strict"]
    assert scores[2][:2] == ["100", "0.764 ± 0.04"]
    assert scores[2][3].startswith(f"{combined.f1:.3f}")
    assert scores[3][:2] == ["300", "–"]
    assert rows_under(page, "Q2 tense, measured")[1][3] == f"{combined.ranking('Q2').max():.4f}"
    first_chart = page.split("<h2>Figure 3.")[1].split("</figure>")[0]
    counts = re.findall(r'"counts">(\d+) \+ (\d+) \+ (\d+)', first_chart)
    assert sum(int(count) for row in counts for count in row) == 30
    assert "counts the 2 standard features" in page
    assert "Skipped the artist protocol" in page
    assert "cannot be compared directly" in page

    delete_experiment(workspace, strict["panda-baseline"]["experiment"])
    again = mer(command)
    assert len(list_experiments(workspace)) == 4
    assert "panda-baseline, strict: Training" in again.err
    assert "panda, strict: Training" not in again.err
    assert f"{combined.f1:.3f} with them" in again.out

    alone = mer(f"{command} --protocol artist")
    assert alone.code == 1
    assert "needs artists" in alone.err


def test_rens_report_takes_any_classes_and_escapes_them(mer, music, workspace, tmp_path):
    classes = {"Q1": "<b>low</b>", "Q4": "high & fast"}
    import_labelled(mer, music, "<i>two", classes=classes, artists=True, synthetic=True)
    run = mer("reproduce ren --repeats 1 --jobs 1 --protocol artist --json --dataset", "<i>two")
    assert run.code == 0
    assert [row["size"] for row in run.json["rows"]] == [116, 92, 112, 92, 112, 184, 224, 412, 452]
    pairs = [(test["row"], test["against"]) for test in run.json["tests"]]
    assert pairs == [(3, 2), (5, 4), (7, 6), (9, 8)]
    assert run.json["rows"][0]["accuracy"] == 1
    assert run.json["majority"] == 0.5
    assert run.json["pre_emphasis"]["without"]["features"] == "joint-unemphasised"
    assert {each.settings.protocol for each in list_experiments(workspace)} == {"artist"}

    page = (tmp_path / "ren-report.html").read_text(encoding="utf-8")
    assert_self_contained(page)
    assert "no result" in page
    assert "no result" in run.err
    assert "<b>" not in page
    assert "<i>" not in page
    assert rows_under(page, "Accuracy (%), measured")[9][4] == "44.74 ± 0.79"
    assert rows_under(page, "Published, in points")[1][1:] == ["+0.62", "* +0.64", "* +2.51"]
    confusion = rows_under(page, "Without pre-emphasis, measured")
    assert confusion[0][1:] == list(classes.values())
    assert sum(map(float, confusion[1][1:])) == pytest.approx(100)


def test_a_dataset_is_guessed_only_where_there_is_one(mer, music, workspace):
    with pytest.raises(WorkspaceError, match="mer import"):
        choose_dataset(workspace, None)
    import_labelled(mer, music, "first")
    assert choose_dataset(workspace, None).name == "first"
    import_labelled(mer, music, "second")
    with pytest.raises(WorkspaceError, match="--dataset: second, first"):
        choose_dataset(workspace, None)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("panda", 1, "needs the classes Q1 to Q4"),
        ("panda --protocol loose", 2, "no protocol called 'loose'"),
        ("ren --protocol paper", 2, "strict or artist"),
        ("ren --repeats 0", 2, "--repeats"),
        ("ren -o music", 1, "is a folder"),
    ],
)
def test_bad_requests_are_refused_before_any_work(mer, music, arguments, code, message):
    import_labelled(mer, music, "two", classes={"Q1": "low", "Q4": "high"})
    run = mer(f"reproduce {arguments}")
    assert run.code == code
    assert message in run.err
    assert "Extracting" not in run.err


@pytest.mark.parametrize(
    ("difference", "p", "corrected_p", "words"),
    [
        (0.09, 0.0001, 0.01, "+0.090, a significant gain by both tests (paired p < 0.001"),
        (-0.02, 0.001, 0.04, "-0.020, a significant loss"),
        (0.01, 0.001, 0.4, "not once it is corrected"),
        (0.001, 0.3, 0.8, "not significant by either test"),
    ],
)
def test_the_gain_is_worded_as_measured(difference, p, corrected_p, words):
    assert words in describe_gain(Comparison(difference, 0, p, 0, corrected_p, 200))
