from qmcx.experiments import tables
from qmcx.experiments.job import Outcome, Status


def outcome(label, stderr, seconds, strike=100):
    record = {
        "varied": {"method": label},
        "price": 1234567.125,
        "stderr": stderr,
        "seconds": seconds,
        "reference": None,
        "error": None,
        "notes": [],
        "settings": {"model": {}, "payoff": {"strike": strike}},
    }
    return Outcome(None, Status.DONE, record)


def gains(*outcomes):
    rows = tables.comparison(outcomes).splitlines()[1 : 1 + len(outcomes)]
    return [row.split()[-1] for row in rows]


def test_a_tenth_of_the_error_in_twice_the_time_gains_fifty():
    assert gains(outcome("a", 0.1, 1), outcome("b", 0.01, 2)) == ["1", "50"]


def test_gains_never_compare_different_options():
    assert gains(outcome("a", 0.1, 1), outcome("b", 0.01, 2, strike=90)) == ["1", "1"]


def test_a_run_without_an_error_has_no_gain_and_is_no_baseline():
    assert gains(outcome("a", None, 1), outcome("b", 0, 1), outcome("c", 1, 1)) == ["-", "-", "1"]


def test_a_long_label_stays_text_and_cuts_no_number():
    label = "[bold]" + "x" * 100
    assert f"{label}  1234567.125000  1.00e-01" in tables.comparison([outcome(label, 0.1, 1)])
