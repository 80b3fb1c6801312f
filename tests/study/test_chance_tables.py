"""Tables of unavailability and profiles, as people save them and with the slips that they make."""

import pytest

import nkstudy
from nkstudy.study.profile_table import read_profile_table
from tests.networks import problem_of
from tests.product.support import rts24


def chances(write, text, **keys):
    study = rts24(1, unavailability={"lines": 0.5, "events": str(write(text, "outages.csv"))}) | keys
    problem = problem_of(study)
    return dict(zip(problem.names(range(len(problem.events))), problem.unavailability.tolist(), strict=True))


def refusal(action, *arguments, **keys):
    with pytest.raises(nkstudy.InputError) as caught:
        action(*arguments, **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "event,unavailability\n1-2,0.02\nG18,0.1\n",
        "\ufeffOutage data\n\nEvent;Owner;Unavailability\n2-1;North;0,02\n",
        "name\tunavailability\n1 – 2\t2 %\n",
        "event,unavailability,per_year,hours\n1-2,,8.938775510204,20\n",
        "event,Outages per year,Hours (h)\n1-2,8.938775510204,20\n",
    ],
)
def test_forms_of_one_table(write, text):
    found = chances(write, text)
    assert (found["1-2"], found["1-3"]) == (pytest.approx(0.02), 0.5)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1-3,1.5", "must be from 0 to 1, not 1.5"),
        ("1-3,-0.1", "must be from 0 to 1"),
        ("1-33,0.1", "1-33"),
        ("2-1,0.1", "1-2 is given an unavailability twice"),
        ("1-3,", "no unavailability for 1-3"),
        ("1-3,,2", "no unavailability for 1-3"),
        ("1-3,0.5,1,10", "per_year and hours give"),
        ("1-3,,-1,10", "cannot be negative"),
    ],
)
def test_a_slip_is_refused_at_its_line(write, row, cause):
    message = refusal(chances, write, f"event,unavailability,per_year,hours\n1-2,0.1\n{row}\n")
    assert "outages.csv:3" in message and cause in message


def test_a_row_for_what_an_edit_has_removed_is_ignored(write):
    network = {"source": "builtin:rts24", "edits": [{"remove": "1-2"}]}
    assert "1-2" not in chances(write, "event,unavailability\n1-2,0.1\n", network=network)


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (rts24(1, ["lines", "generators"], unavailability={"lines": 0.1}), "Set unavailability.generators"),
        (rts24(1, unavailability={"lines": 5}), "must be from 0 to 1, not 5"),
        (rts24(1, unavailability={"lines": 0.1, "events": {"G99": 0.1}}), "G99"),
        (rts24(1, adequacy=True), "needs the unavailability"),
        (rts24(1, unavailability={"lines": 0.1}, adequacy={"error": 0}), "must be above 0"),
        (rts24(1) | {"contingencies": {"k": 1, "min_probability": 0.1}}, "needs the unavailability"),
        (
            rts24(1, unavailability={"lines": 0.1})
            | {"contingencies": {"k": 1, "groups": {"tower": ["1-2", "1-3"]}}},
            "there is no value for tower",
        ),
        (
            rts24(1, unavailability={"lines": 0.1}, state="best")
            | {"contingencies": {"k": 1, "min_probability": 0.1}},
            "is for the proven worst state",
        ),
    ],
)
def test_refusals(study, cause):
    assert cause in refusal(nkstudy.run, study)


def profile(write, text):
    return read_profile_table(write(text, "profile.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "factor\n0.5\n1\n0.75\n\n",
        "factor,remark\n0.5,night\n1,\n0.75,checked\n",
        "factor\n\n0.5\n\n1\n\n0.75\n",
        "Load of 2030\nHour;Factor\n23;0,5\n24;1\n25;0,75\n",
        "date,hour,factor\n2030-01-01,23,50%\n2030-01-01,24,100%\n2030-01-02,25,75%\n",
        ",factor\n2030-01-01 23:00:00,0.5\n2030-01-02 00:00:00,1\n2030-01-02 01:00:00,0.75\n",
        "Timestamp,Load factor\n1/31/2030 11:00 PM,0.5\n2/1/2030 12:00 AM,1\n2/1/2030 1:00 AM,0.75\n",
        "date;time;factor\n31.03.2030;00:00;0,5\n31.03.2030;01:00;1\n31.03.2030;03:00;0,75\n",
        "time,factor\n2028-02-28T22:00Z,0.5\n2028-02-28T23:00Z,1\n2028-03-01T00:00Z,0.75\n",
    ],
)
def test_forms_of_one_profile(write, text):
    assert profile(write, text).factors == [0.5, 1, 0.75]


def test_the_hours_of_a_day_may_start_again(write):
    rows = [f"{day},{hour},1" for day in (1, 2) for hour in range(24)]
    assert len(profile(write, "\n".join(["day,hour,factor", *rows])).factors) == 48


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("hour,factor\n1,0.5\n2,\n3,1\n", 3, "gap"),
        ("hour,factor\n1,0.5\n2,1\n4,1\n", 4, "'4' is not the hour after '2'"),
        ("factor\n0.5\n1\n\n1\n", 4, "gap"),
        ("time,factor\n2030-01-01 00:00,1\n2030-01-01 00:30,1\n", 3, "is not the hour after"),
        ("factor,G18\n1,1\n1\n", 3, "the cell for G18 is empty"),
        ("factor,G18\n1,40\n", 2, "the share of G18 must be from 0 to 1"),
        ("factor\n2850\n", 2, "the factor must be from 0 to 10"),
        ("hour,load\n1,1\n", 1, "load"),
        ("factor,1-2\n1,1\n", 1, "1-2 is not a unit"),
        ("factor,G18,g18\n1,1,1\n", 1, "G18 is named 2 times"),
    ],
)
def test_a_slip_in_a_profile_is_refused_at_its_line(write, text, line, cause):
    study = rts24(0, unavailability={"lines": 0.1}, adequacy={"profile": str(write(text, "profile.csv"))})
    message = refusal(nkstudy.run, study)
    assert f"profile.csv:{line}" in message and cause in message
