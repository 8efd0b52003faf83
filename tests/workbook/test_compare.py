"""The workbook of a comparison."""

import pytest

import sirsheet
from sirsheet import load_scenario
from tests.engines import ENGINES, differences, edited, recalculated, recalculated_all, schema_errors, stored_values
from tests.workbook.cases import awkward

CASES = {
    "moscow": (load_scenario(), {"dt": [1, 0.25]}),
    "uneven": (load_scenario(until=15), {"dt": [0.7, "1/3"], "reference": "euler:0.045"}),
    "lockdown": (
        load_scenario("lockdown", until=18),
        {"dt": [1, 0.6], "methods": ["euler", "heun"], "reference": "heun:0.1"},
    ),
    "awkward": (awkward(), {"dt": [1, 0.5], "reference": "euler:0.1"}),
}
EXACT, FINE, ORDER = 12, 13, 15  # columns of the Summary sheet, where run 1 is in row 5


@pytest.fixture(scope="module")
def workbooks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    return {
        name: sirsheet.compare(each, folder / f"{name}.xlsx", **options).paths[0]
        for name, (each, options) in CASES.items()
    }


def failed_checks(values):
    return [value for (sheet, *_), value in values.items() if sheet == "Summary" and str(value).startswith("✗")]


@pytest.mark.parametrize("engine", ENGINES)
def test_recalculation_gives_the_stored_values(workbooks, engine):
    results = zip(workbooks.items(), recalculated_all(workbooks.values(), engine), strict=True)
    wrong = {name: differences(stored_values(path), values) for (name, path), values in results}
    assert wrong == {name: [] for name in workbooks}


def test_the_files_are_valid(workbooks):
    assert schema_errors(workbooks["lockdown"]) == schema_errors(workbooks["awkward"]) == []


def test_both_yardsticks_give_the_papers_errors(workbooks):
    values = stored_values(workbooks["moscow"])
    of_i = [
        values[sheet, row, 4]
        for (sheet, row, column), name in values.items()
        if (sheet, column, name) == ("Errors", 3, "I")
    ]
    assert of_i == pytest.approx([35484.112, 11142.867] * 2, abs=0.02)
    assert failed_checks(values) == []


@pytest.mark.parametrize("engine", ENGINES)
def test_an_edit_makes_stored_values_stale_and_live_ones_follow(workbooks, engine):
    values = recalculated(edited(workbooks["moscow"], beta=0.5, gamma=0.25), engine)
    expected = [
        max(run["max_error"].values()) for run in sirsheet.compare("moscow-2", dt=[1, 0.25], write=False).data["runs"]
    ]
    assert [values["Summary", row, FINE] for row in (5, 6)] == pytest.approx(expected, rel=1e-6)
    assert [values["Summary", row, EXACT] for row in (5, 6)] == ["stale", "stale"]
    assert sum("STALE" in str(value) for key, value in values.items() if key[0] == "Run 1") == 2


def test_editing_one_step_size_touches_only_that_run(workbooks):
    values = recalculated(edited(workbooks["moscow"], dt_1=0.5))
    assert [values["Summary", row, EXACT] == "stale" for row in (5, 6)] == [True, False]
    assert values["Summary", 5, 10] == pytest.approx(70060.77, abs=0.01)  # by a plain loop


def test_a_run_past_the_fine_table_is_pointed_out(workbooks):
    assert any("past the end" in check for check in failed_checks(recalculated(edited(workbooks["moscow"], dt_2=0.3))))


def test_a_fine_table_that_is_too_rough_says_so(workbooks):
    assert any("not well below" in check for check in failed_checks(stored_values(workbooks["uneven"])))


def test_the_fine_table_measures_rk4_at_steps_that_do_not_divide_each_other(tmp_path):
    path = sirsheet.compare(load_scenario(until=15), tmp_path / "a.xlsx", dt=[0.7, "1/3"], methods=["rk4"]).paths[0]
    values = stored_values(path)
    assert [values["Summary", row, FINE] for row in (5, 6)] == pytest.approx(
        [values["Summary", row, EXACT] for row in (5, 6)], rel=1e-3
    )
    assert failed_checks(values) == []


def test_a_negative_run_is_named_with_its_step_and_a_safe_dt(tmp_path):
    result = sirsheet.compare(output=tmp_path / "a.xlsx", dt=[5, 2, 1], reference="rk4:0.25")
    values = stored_values(result.paths[0])
    assert differences(values, recalculated(result.paths[0]), relative=1e-9) == []
    assert failed_checks(values) == [  # the steps are those of a plain loop
        "✗ Run 1: A compartment first turns negative at step 5 (t = 25). Δt = 1 is safe. For more, see Errors."
    ]
    assert (values["Summary", 6, ORDER], result.data["runs"][1]["observed_order"]) == ("–", None)  # run 1 diverges


def test_the_negative_check_follows_an_edit(workbooks):
    said = "✗ Run 2: A compartment first turns negative at step 8 (t = 16). Try a smaller Δt."
    assert said in failed_checks(recalculated(edited(workbooks["moscow"], dt_2=2)))
