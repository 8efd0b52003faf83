"""The command, and the folder that it writes."""

import re

import pytest

import sirsheet
from tests import engines


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return sirsheet.reproduce(output=tmp_path_factory.mktemp("papers"))


def pages(result):
    return [path for path in result.paths if path.suffix == ".html"]


def test_every_file_is_written_and_linked(made):
    links = {
        (page.parent / link).resolve()
        for page in pages(made)
        for link in re.findall(r'<a href="([^"#]+)"', page.read_text(encoding="utf-8"))
    }
    files = {path.resolve() for path in made.paths[0].parent.rglob("*") if path.is_file()}
    assert links == files == {path.resolve() for path in made.paths}


def test_the_pages_open_cleanly(made):
    assert len(pages(made)) == 6
    assert engines.page_problems(*pages(made)) == []


def test_a_page_has_every_numbered_figure_and_both_values(made):
    page = (made.paths[0].parent / "moscow" / "index.html").read_text(encoding="utf-8")
    numbers = {number for title in re.findall(r"<b>Figures? ([\d and]+)", page) for number in re.findall(r"\d", title)}
    assert numbers == set("123456789")
    assert re.search(r"68,445</td><td><b>68,445.1725</b></td>\s*<td[^>]*>✓ agrees", page)


@pytest.mark.parametrize(
    ("file", "name", "value"),
    [
        ("moscow/figure-8", "peak", 32709.8582),
        ("kediri/scenario-2", "peak", 5070.4927),
        ("fitting/free-fit", "beta", 0.1443),
    ],
)
def test_recalculated_workbooks_give_the_papers_values(made, file, name, value):
    path = made.paths[0].parent / f"{file}.xlsx"
    assert engines.named_values(path, engines.recalculated(path))[name] == pytest.approx(value, abs=1e-4)


def test_one_paper_as_json_keeps_the_way_to_the_others(cli, made, tmp_path):
    (tmp_path / "out" / "minsk").mkdir(parents=True)
    (tmp_path / "out" / "minsk" / "index.html").write_text("made earlier")
    claims = cli("reproduce", "Kediri", "-o", "out", "--json").json["claims"]
    assert claims == [claim for claim in made.data["claims"] if claim["paper"] == "kediri"]
    wanted = {"claim": "Scenario 1: day of the peak", "printed": 20, "computed": 41, "agrees": False}
    assert any(wanted.items() <= claim.items() for claim in claims)
    assert 'href="minsk/index.html"' in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    again, first = (folder / "kediri" / "index.html" for folder in (tmp_path / "out", made.paths[0].parent))
    assert again.read_bytes() == first.read_bytes()


def test_an_edited_file_stops_the_command_before_anything_is_written(cli, tmp_path):
    mine = tmp_path / "outputs" / "papers" / "fitting" / "free-fit.xlsx"
    mine.parent.mkdir(parents=True)
    mine.write_text("my own work")
    assert cli("reproduce").status == 2
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [mine]


@pytest.mark.parametrize(("arguments", "words"), [(["moskow"], "'moscow'"), (["-o", "x.html"], "folder")])
def test_refusals(cli, arguments, words):
    outcome = cli("reproduce", *arguments)
    assert outcome.status == 2
    assert words in outcome.err
