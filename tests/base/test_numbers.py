from fractions import Fraction
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirsheet.base.errors import SirsheetError
from sirsheet.base.numbers import convenient_steps, exact_number, readable, typed


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("0.25", "1/4"),
        ("0,25", "1/4"),
        ("0,025", "1/40"),
        (" 1 / 3 ", "1/3"),
        (1 / 3, "1/3"),
        (0.1, "1/10"),
        ("1e-4", "1/10000"),
        ("30 %", "3/10"),
        ("−2", "-2"),
        (0.123456789, "123456789/1000000000"),
    ],
)
def test_a_number_is_read_as_it_was_meant(written, meant):
    assert exact_number(written, "here") == Fraction(meant)


@pytest.mark.parametrize("written", ["nan", "inf", "", "1/0", "1e999999999", "1/2/3", "a", True, None, "1,000,000"])
def test_what_is_no_number_is_refused(written):
    with pytest.raises(SirsheetError) as refusal:
        exact_number(written, "here")
    assert (refusal.value.code, refusal.value.place) == ("not-a-number", "here")


def test_a_comma_that_may_separate_thousands_is_not_guessed():
    with pytest.raises(SirsheetError, match=r"100000 or 100\.000") as refusal:
        exact_number("100,000", "here")
    assert refusal.value.code == "ambiguous-number"


@given(st.text("0123456789.,/%eE+-− ") | st.text())
def test_any_text_gives_a_usable_number_or_a_refusal(text):
    try:
        assert abs(float(exact_number(text, "here"))) <= 1e300
    except SirsheetError as error:
        assert error.remedy


@given(st.floats(-1e300, 1e300))
def test_a_typed_number_reads_back(value):
    assert float(exact_number(typed(value), "here")) == value


def test_readable_numbers():
    values = (68445.1725, 0.25, 1e-9, 0, float("nan"), 100000)
    assert list(map(readable, values)) == ["68,445.2", "0.25", "1e-09", "0", "no value", "100,000"]


def test_convenient_steps_go_down_from_the_bound():
    assert list(map(float, islice(convenient_steps(Fraction(3)), 6))) == [2.5, 2, 1, 0.5, 0.25, 0.2]
