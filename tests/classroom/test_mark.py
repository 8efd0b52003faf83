import json
import math
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest

import sirsheet
from sirsheet.classroom.returned import number_in
from tests.classroom.students import Student

FROZEN = Path(__file__).parent / "format-1"


def test_a_class_set_of_format_1_still_marks(tmp_path):
    """Never make these files again: every later release must open them as they are."""
    student, absent = sirsheet.mark(FROZEN, FROZEN / "returned.xlsx", tmp_path).data["students"]
    assert [(each["code"], each["cell"]) for each in student["mistakes"]] == [("sign", "H10"), ("term-missing", "J9")]
    assert student["score"] == pytest.approx(100 - 20 / 24 - 30 / 8, abs=0.006)
    assert (absent["status"], absent["score"]) == ("missing", 0)


def test_a_later_format_is_refused(cli):
    Path("set").mkdir()
    Path("set/class-set.json").write_text(json.dumps({"format": 2}))
    outcome = cli("mark", "set", FROZEN / "returned.xlsx")
    assert (outcome.status, "Upgrade" in outcome.err) == (2, True)


def test_no_bad_file_stops_the_rest(assign, cli):
    assign(["other"], "-o", "other")
    assign(["a", "b", "c"])
    Path("in/sub").mkdir(parents=True)
    shutil.copy("set/students/a.xlsx", "in/a first try.xlsx")
    shutil.copy("set/key/a.xlsx", "in/sub/no suffix")
    shutil.copy("other/key/other.xlsx", "in/other.xlsx")
    Path("in/cut.xlsx").write_bytes(Path("set/key/c.xlsx").read_bytes()[:3000])
    Path("in/scan.pdf").write_bytes(b"%PDF-1.4")
    Path("in/~$lock.xlsx").write_bytes(b"x")
    openpyxl.Workbook().save("in/own.xlsx")
    with zipfile.ZipFile("in/packed.zip", "w") as archive:
        archive.write("set/key/b.xlsx", "../b.xlsx")
        archive.writestr("__MACOSX/._b.xlsx", "x")
    outcome = cli("mark", "set", "in", "--json")
    assert (outcome.status, [each["score"] for each in outcome.json["students"]]) == (0, [100, 100, 0])
    assert [(each["kind"], each["file"] or each["id"]) for each in outcome.json["problems"]] == [
        ("duplicate", "a first try.xlsx"),
        ("unknown", "other.xlsx"),
        ("unknown", "own.xlsx"),
        ("unreadable", "cut.xlsx"),
        ("unreadable", "scan.pdf"),
        ("missing", "c"),
    ]


def test_keys_that_lie_among_the_submissions_are_not_marked(assign, cli):
    assign(["a"])
    shutil.copy("set/students/a.xlsx", "set/returned.xlsx")
    assert cli("mark", "set", "set", "--json").json["students"][0]["score"] == 0


@pytest.fixture
def student(assign):
    assign(["a", "b"])
    return Student("set/students/a.xlsx").do_all("set/key/a.xlsx")


@pytest.fixture
def hand_in(cli, student):
    def call():
        student.book.save("done.xlsx")
        return cli("mark", "set", "done.xlsx", "--json").json

    return call


def codes(data):
    return [each["code"] for each in data["students"][0]["mistakes"]]


def test_formulas_that_only_point_at_numbers_are_pasted_values(student, hand_in):
    notes = student.book.create_sheet("Notes")
    for row, (_, infected) in enumerate(student.euler(student.dt, student.steps)[1:], 10):
        notes[f"A{row}"], student.formulas[f"D{row}"] = infected, f"=Notes!A{row}"
    assert codes(hand_in()) == ["pasted"]


def test_a_circle_of_true_relations_earns_nothing(student, hand_in):
    student.fill(E="=N-C10-D10", D="=N-C10-E10")
    assert "circular" in codes(hand_in())


def test_zeros_do_not_follow_through(student, hand_in):
    student.by_hand(lambda cell, value: 0)
    assert hand_in()["students"][0]["scores"]["hand"] == 0


def test_the_tolerance_is_the_rounding_asked_for(student, hand_in):
    student.answer("r0", student.beta / student.gamma + 0.009)
    assert codes(hand_in()) == []
    student.answer("r0", student.beta / student.gamma + 0.011)
    assert codes(hand_in()) == ["wrong-answer"]


def test_the_exact_peak_is_told_from_eulers(student, hand_in):
    rho, s = student.gamma * student.N / student.beta, student.N - student.I
    student.answer("peak", round(student.N - rho - rho * math.log(s / rho)))
    assert codes(hand_in()) == ["exact"]


def test_a_classmates_file_under_ones_own_code_is_listed(student, hand_in):
    student.book["Start"]["C6"] = openpyxl.load_workbook("set/students/b.xlsx")["Start"]["C6"].value
    data = hand_in()
    assert data["students"][1]["status"] == "altered-input"
    assert "began as the workbook of a" in data["problems"][0]["message"]
    assert data["students"][1]["scores"]["hand"] < 20


def test_a_deleted_sheet_costs_only_itself(student, hand_in):
    student.book.remove(student.hand)
    marked = hand_in()["students"][0]
    assert (marked["score"], marked["status"]) == (80, "rearranged")


def test_a_function_that_cannot_be_worked_out_is_listed(student, hand_in):
    student.formulas["G9"] = '=gamma*INDIRECT("D9")'
    assert hand_in()["students"][0]["status"] == "unverified"


def test_marking_again_keeps_an_edited_gradebook(student, hand_in, cli):
    hand_in()
    student.answer("r0", 0)
    assert hand_in()["students"][0]["score"] == 95
    table = Path("set/marks/gradebook.csv")
    table.write_text("my own marks")
    assert (cli("mark", "set", "done.xlsx").status, table.read_text()) == (2, "my own marks")


@pytest.mark.parametrize(
    ("text", "near", "number"),
    [
        ("12,5", 0, 12.5),
        ("99 875,03", 0, 99875.03),
        ("68,445", 68000, 68445),
        ("68,445", 70, 68.445),
        ("11 days", 0, 11),
    ],
)
def test_numbers_typed_as_text(text, near, number):
    assert number_in(text, near) == number
