import codecs
from fractions import Fraction
from pathlib import Path

import pytest

import sirsheet
from sirsheet import SirsheetError, load_scenario
from sirsheet.model.catalog import built_in_names
from sirsheet.model.loading import scenario_from_text
from sirsheet.model.validation import input_notices, timing_notices
from sirsheet.model.writing import scenario_text

PLAIN = """title = "Грипп в школе"
model = "sir"
dt = 0.5
until = 20
[parameters]
N = 1000
beta = 0.8
gamma = 0.2
[initial]
I = 4
"""
OWN = """[model]
compartments = ["S", "I"]
flows = [
  { name = "infection", from = "S", to = "I", rate = "beta * S * I / N" },
  { from = "I", to = "S", rate = "gamma * I" },
]
[parameters]
N = 100
beta = "2 * gamma"
gamma = 0.1
[initial]
I = 1
"""


def codes(notices):
    return [notice.code for notice in notices]


def test_the_first_compartment_takes_the_rest():
    assert load_scenario(values={"N": 1000, "I": 1}).start == {"S": 999, "I": 1, "R": 0}
    assert load_scenario(values={"S": 60000, "R": "rest"}).start == {"S": 60000, "I": 100, "R": 39900}


@pytest.mark.parametrize(
    ("options", "beta"),
    [({}, 0.4), ({"incidence": "density"}, 4e-6), ({"model": "seird"}, 0.44)],
)
def test_r0_sets_beta(options, beta):
    assert load_scenario("moscow-1", values={"R0": 4}, **options).constants["beta"] == beta


def test_another_model_keeps_the_values_that_it_shares():
    scenario = load_scenario("moscow-1", model="si")
    assert scenario.constants == {"N": 100000, "beta": 1}
    assert codes(scenario.notices) == ["unused-value"]


@pytest.mark.parametrize(("dt", "until", "steps"), [(0.1, 0.3, 3), ("1/3", 50, 150), (1 / 3, 50, 150), (0.7, 50, 72)])
def test_steps_are_counted_in_exact_fractions(dt, until, steps):
    assert load_scenario(dt=dt, until=until).steps == steps


@pytest.mark.parametrize("name", built_in_names("scenarios") + built_in_names("models"))
def test_a_written_scenario_reads_back(name):
    scenario = load_scenario(name, dt="1/3")
    assert scenario_from_text(scenario_text(scenario), name) == scenario


@pytest.mark.parametrize("name", ["moscow-1", "cooling", "age-groups"])
def test_the_suggestions_in_a_new_file_work_when_taken_up(tmp_path, name):
    path = sirsheet.init(name, tmp_path / "mine.toml").paths[0]
    head, tail = path.read_text(encoding="utf-8").split("# To change")
    taken = [line.removeprefix("# ") for line in tail.split("\n")[1:] if not line.startswith("# To ")]
    assert len(scenario_from_text(head + "\n".join(taken), name).changes) == 1


def test_a_file_of_format_1_opens_whole():
    scenario = load_scenario(Path(__file__).with_name("format-1.toml"))
    assert (scenario.dt, scenario.until, scenario.method.name) == (Fraction(1, 3), 30, "heun")
    assert scenario.constants == {"N": 500, "gamma": 0.25, "ratio": 3, "β": 0.75}
    assert scenario.start == {"S": 490, "I": 5, "R": 5}
    assert (scenario.changes[0].at, scenario.transfers[0].share, scenario.r0) == (8, 0.3, 3)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + PLAIN.encode(),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1251"),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace(" = ", "\u00a0= ").encode(),
        PLAIN.replace("0.5", '"0,5"').replace('"sir"', '"SIR"').encode(),
    ],
)
def test_a_file_as_people_save_it_reads_as_a_clean_one(tmp_path, content):
    (tmp_path / "flu.toml").write_bytes(content)
    assert load_scenario(tmp_path / "flu.toml") == scenario_from_text(PLAIN, "flu")


def test_a_refusal_names_a_guessed_encoding(tmp_path):
    (tmp_path / "flu.toml").write_bytes('title = "表"'.encode("cp932"))
    with pytest.raises(SirsheetError, match="save it as UTF-8"):
        load_scenario(tmp_path / "flu.toml")


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [
        (PLAIN.replace("dt = 0.5", "dt = 0"), "out-of-range", "line 3"),
        (PLAIN.replace("dt = 0.5", "dt = nan"), "not-a-number", "line 3"),
        (PLAIN.replace("dt = 0.5", "dt = 1/3"), "bad-toml", "line 3.*quotes"),
        (PLAIN.replace("0.8", "0,8"), "bad-toml", "line 7.*point"),
        (PLAIN.replace('"sir"', "“sir”"), "bad-toml", "curly"),
        (PLAIN.replace("beta", "β"), "bad-toml", "in quotes"),
        (PLAIN.replace("0.2", "-0.2"), "out-of-range", "line 8.*-0.2"),
        (PLAIN.replace("I = 4", "I = 4000"), "out-of-range", "line 10.*4000.*1000"),
        (PLAIN.replace("until", "untill"), "unknown-key", "line 4.*'until'"),
        (PLAIN.replace("gamma", "gama"), "unknown-name", "line 8.*'gamma'"),
        (PLAIN.replace('"sir"', '"sier"'), "unknown-name", "line 2"),
        (PLAIN + "method = 'rk4'", "unknown-key", "top of the file"),
        (PLAIN + "R0 = 0", "unknown-key", "Write R for"),
        (PLAIN + "R = 'rest'", "conflict", "S and R"),
        ("format = 2\n" + PLAIN, "newer-format", "newer"),
        (PLAIN + "[changes]\nat = 1", "wrong-type", "list"),
        (PLAIN + "[[changes]]\nat = 1\nbeta = 1\n[[changes]]\nbeta = 2", "missing-key", "line 14"),
        (PLAIN + "[[changes]]\nat = 1\nbeta = -1", "out-of-range", "t = 1"),
        (PLAIN + "[[transfers]]\nat = 1\nfrom = 'S'\nto = 'R'\nshare = 30", "out-of-range", "line 15"),
        (OWN.replace("gamma * I", "gama * I"), "unknown-name", "line 5.*'gamma'"),
        (OWN.replace('to = "S"', 'to = "R"'), "unknown-name", "line 5"),
        (OWN.replace("S * I /", "S I /"), "syntax", "line 4"),
        (OWN.replace("gamma = 0.1", 'gamma = "beta / 2"'), "cycle", "beta → gamma → beta"),
        (OWN.replace("gamma = 0.1", "gamma = 0.1\nt = 1"), "bad-name", "line 11"),
        (OWN.replace('["S", "I"]', '["S", "S"]'), "bad-name", "twice"),
        (OWN.replace("2 * gamma", "1 / (gamma - gamma)"), "not-a-number", "line 9"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(text, code, said):
    with pytest.raises(SirsheetError, match=said) as refusal:
        scenario_from_text(text, "flu.toml")
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, []),
        ({"values": {"S": 60000, "R": 40000}}, ["initial-sum"]),
        ({"incidence": "density"}, ["incidence"]),
        ({"values": {"beta": 1e-5}}, ["incidence"]),
        ({"incidence": "density", "values": {"beta": 1e-5}}, []),
        ({"values": {"beta": 0.05}}, []),
    ],
)
def test_doubtful_values_get_a_warning(options, expected):
    assert codes(input_notices(load_scenario(**options))) == expected


@pytest.mark.parametrize(("at", "expected"), [(0.9, []), (1, ["between-steps"]), (9, ["after-end"])])
def test_a_change_off_the_steps_gets_a_warning(at, expected):
    scenario = scenario_from_text(f"dt = 0.3\nuntil = 3\n[[changes]]\nat = {at}\nbeta = 0", "a")
    assert codes(timing_notices(scenario)) == expected
