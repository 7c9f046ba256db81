"""The report's figures, on made-up runs whose answers follow from their definitions."""

import csv
import html
import io
import re
import uuid
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qmcx.experiments.report import canvas
from qmcx.experiments.report.comparison import Comparison
from qmcx.experiments.report.page import page
from qmcx.experiments.report.selection import Selection
from qmcx.experiments.report.spreadsheet import inert, spreadsheet
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Origin, Record


def run(generator="mc", *, rate=-0.5, strike=100, points=256, seed=1, **changes):
    """Four replicates in one second, each with an error of points ** rate."""
    parts = {"generator": generator, "randomizer": "none", "normal": "n", "construction": "c"}
    curve = [
        {"points": n, "evaluations": 4 * n, "seconds": n / points}
        | {"price": 10, "stderr": n**rate / 2, "rmse": n**rate}
        for n in (16, 64, 256, 1024)
        if n <= points
    ]
    chosen = {kind: {"name": name} for kind, name in parts.items()} | {
        "model": {"name": "flat", "assets": ["A", "B"]},
        "payoff": {"name": "pair", "strike": strike},
        "reducer": {},
        "points": points,
        "seed": seed,
    }
    content = {
        **curve[-1],
        "interval": [9, 11],
        "replicates": 4,
        "curve": curve,
        "reference": 10.5,
        "reference_source": "closed form",
        "error": -0.5,
        "id": uuid.uuid4().hex,
        "sweep": "s",
        "started": 0,
        "problem": "p",
        "partial": False,
        "method": parts | {"reducers": []},
        "settings": chosen,
        "timings": {"model": 1.0},
        "overrides": [f"payoff.strike={strike}"],
        "varied": {"model.rate": "-0.01"},
        "greeks": {},
        "assets": ["A", "B"],
        "notes": [],
        "versions": {},
    }
    return Record.from_json(content | changes)


def selection(*runs, **more):
    return Selection("title", {each.id: each for each in runs}, **more)


def ranked(*runs):
    """The methods of the only ranking."""
    [ranking] = Comparison(runs).rankings
    return ranking.methods


def gains(*runs):
    return {method.name.split()[0]: method.gain for method in ranked(*runs)}


def prose(*runs, **more):
    """The page as a reader sees it, without its plots."""
    with mock.patch.object(canvas, "svg", return_value=""):
        markup = page(selection(*runs, **more), None)
    text = re.sub(r"<[^>]*>", "", markup.partition("</head>")[2])
    return " ".join(html.unescape(text).split())


def rows(*runs):
    return list(csv.DictReader(io.StringIO(spreadsheet(selection(*runs), None))))


def test_methods_are_ranked_by_gain_and_those_without_one_come_last():
    runs = [run("bare", rate=-2, stderr=None), run(), run("qmc", rate=-1)]
    methods = ranked(*runs)
    assert [method.name for method in methods] == ["qmc n c", "mc n c", "bare n c"]
    assert [method.gain for method in methods] == [pytest.approx(256), 1, None]


def test_a_gain_over_several_problems_is_their_geometric_mean():
    runs = [run(), run(strike=90), run("qmc", rate=-1), run("qmc", strike=90)]
    assert ranked(*runs)[0].gain == pytest.approx(16)


def test_a_method_that_is_mostly_doubted_is_neither_winner_nor_runner_up():
    lucky = [run("lucky", rate=-3, reliable=seed == 0, seed=seed) for seed in range(3)]
    runs = [run(reliable=True), *lucky, run("qmc", rate=-1, reliable=True)]
    assert gains(*runs) == {"qmc": pytest.approx(256), "mc": 1, "lucky": None}
    text = prose(*runs)
    assert "is qmc n c, with a gain of 260. Next is mc n c, with 1. Not reliable" in text
    assert "1 of 3 runs" in text
    assert [row["gain"] for row in rows(*runs)[1:4]] == ["", "", ""]


@pytest.mark.parametrize(
    ("doubts", "expected"), [(0, 256), (1, 256 ** (3 / 4)), (2, 256 ** (2 / 4)), (3, None)]
)
def test_a_doubted_problem_counts_as_last_until_most_are(doubts, expected):
    plain = [run(strike=strike) for strike in range(4)]
    best = [
        run("qmc", rate=-1, strike=strike, price=10.5, reliable=strike >= doubts)
        for strike in range(4)
    ]
    assert gains(*plain, *best)["qmc"] == pytest.approx(expected)


def test_a_method_that_alone_is_right_on_the_hard_problem_gains_by_it():
    # On the hard one the others miss by 1/2, so "sound" has a gain of 256 there, and 1 elsewhere.
    runs = [
        run(),
        run("sound"),
        run(strike=170, stderr=0, reliable=False),
        run("sound", strike=170),
    ]
    assert gains(*runs) == {"sound": pytest.approx(16), "mc": 1}


def test_a_doubted_seed_counts_with_its_actual_error():
    # Its error is 1/2, so its gain is (1/32)² / (1/2)², which is 1/256.
    seeds = [run("qmc", rate=-1, seed=seed, reliable=seed > 0) for seed in range(4)]
    runs = [run(), *seeds]
    assert gains(*runs)["qmc"] == pytest.approx(16)
    text = prose(*runs)
    assert "Of the winner's 4 runs, 1 is not reliable" in text
    assert "it counts as last there" in text


@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(-2, 0), min_size=12, max_size=12),
    st.sets(st.integers(0, 5), min_size=1),
)
def test_no_doubt_raises_a_gain(rates, doubted):
    def gain(doubts):
        runs = [run(strike=strike) for strike in range(3)]
        for index, rate in enumerate(rates):
            name = "own" if index < 6 else "rival"
            flag = index not in doubts
            runs.append(run(name, rate=rate, strike=index % 3, seed=index, reliable=flag))
        return gains(*runs)["own"] or 0

    assert gain(doubted) <= gain(()) * (1 + 1e-12)


def test_an_exact_price_counts_as_first_on_its_problem():
    exact = run("cv", strike=90, stderr=0, reliable=True)
    runs = [run(), run(strike=90), run("qmc", rate=-1), run("qmc", rate=-1, strike=90)]
    assert gains(*runs, run("cv"), exact)["cv"] == pytest.approx(16)


def test_methods_on_different_problems_are_not_compared():
    runs = [run(), run("a", rate=-1), run(strike=90), run("b", rate=-2, strike=90)]
    text = prose(*runs)
    assert "strike=100 The most efficient method is a n c, with a gain of 260. Next is mc" in text
    assert "strike=90 The most efficient method is b n c, with a gain of 1.7e7. Next is mc" in text


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.sets(st.tuples(st.sampled_from("abcd"), st.integers(0, 3)), min_size=1))
def test_each_run_is_in_one_ranking_whose_methods_all_ran_all_its_problems(pairs):
    runs = [run(name, strike=strike) for name, strike in pairs]
    listed = []
    for ranking in Comparison(runs).rankings:
        strikes = [{each.settings["payoff"]["strike"] for each in m.runs} for m in ranking.methods]
        assert all(each == strikes[0] for each in strikes)
        listed += [each.id for method in ranking.methods for each in method.runs]
    assert sorted(listed) == sorted(each.id for each in runs)


def test_auto_is_one_method_whatever_it_chose():
    runs = [run(strike=strike, overrides=["method=plain"]) for strike in (90, 100)]
    runs += [
        run("a", rate=-1, overrides=["method=auto"]),
        run(strike=90, overrides=["method=auto"]),
    ]
    assert gains(*runs) == {"auto": pytest.approx(16), "plain": 1}
    assert ranked(*runs)[0].parts == ["mc n c", "a n c"]


def test_a_preset_that_stood_for_two_methods_names_neither():
    assert set(gains(*(run(name, overrides=["method=mine"]) for name in "ab"))) == {"a", "b"}


@pytest.mark.parametrize("overrides", [[], ["method=mine"], ["method=auto"]])
def test_two_versions_of_an_edited_generator_are_two_methods(overrides):
    runs = [
        run("own", rate=rate, sources={"generator.own": version}, overrides=overrides)
        for rate, version in ((-1, "aaaa"), (-2, "bbbb"))
    ]
    assert [method.gain for method in ranked(run(), *runs)] == pytest.approx([256**3, 256, 1])
    assert "The generator own was edited between" in prose(*runs)


def test_two_versions_of_an_edited_payoff_are_ranked_apart():
    runs = [run(sources={"payoff.pair": version}) for version in ("aaaa", "bbbb")]
    assert [each.name.split()[-1] for each in Comparison(runs).problems] == [
        "pair@aaaa",
        "pair@bbbb",
    ]
    assert len(Comparison(runs).rankings) == 2
    assert "was edited" not in prose(runs[0])


def test_skipped_and_failed_jobs_are_listed_with_their_reasons():
    jobs = [
        Outcome(Origin("s", label="halton"), Path(), Status.SKIPPED, reason="No such <pair>."),
        Outcome(Origin("s", overrides=["seed=2"]), Path(), Status.FAILED, reason="It broke."),
    ]
    text = prose(run(), failures=jobs)
    assert "Jobs without a price: 1 failed, 1 skipped." in text
    assert "halton skipped No such <pair>. seed=2 failed It broke." in text


def test_a_run_is_listed_under_its_label():
    assert "1 far mc n c" in prose(run(label="far"))


@pytest.mark.slow
def test_no_stored_text_becomes_markup():
    text = "<i>+</i>"
    runs = [
        run(text, strike=text, problem=text, label=text, notes=[text], reference_source=text),
        run(sweep=text, versions={text: text}, greeks={text: {"value": 1, "stderr": 1}}),
    ]
    job = Outcome(Origin(text, label=text), Path(), Status.FAILED, reason=text)
    markup = page(selection(*runs, failures=[job], left_out=[text]), None)
    assert "<i>" not in markup
    assert "&amp;lt;" not in markup


def test_a_doubted_run_stands_in_for_no_reference():
    doubted = run("qmc", rate=-1, reference=None, price=3, reliable=False)
    assert Comparison([doubted, run(reference=None)]).problems[0].target == 10


def test_the_csv_gives_the_flag_and_no_merit_to_a_doubted_run():
    doubted, sound, stored = rows(run(reliable=False), run("a", reliable=True), run("b"))
    assert [row["reliable"] for row in (doubted, sound, stored)] == ["False", "True", ""]
    assert doubted["efficiency"] == doubted["gain"] == doubted["variance_reduction"] == ""
    assert sound["gain"] == stored["gain"] == "1.0"


def test_a_repeated_run_counts_once_and_another_seed_counts_again():
    assert len(Comparison([run(), run(), run(seed=2)]).runs) == 2


def test_a_method_at_several_sizes_is_drawn_once_at_the_largest():
    [method] = Comparison([run(points=1024), run(points=64)]).rankings[0].longest()
    assert method.curve.points[-1] == 1024


def test_the_plots_give_the_fitted_rates():
    text = page(selection(run(), run("qmc", rate=-1)), None)
    assert ">mc n c (rate -0.50)<" in text
    assert ">qmc n c (rate -1.00)<" in text


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "exponents"), [(-0.5, False), (-2, False), (-4, True)])
def test_an_axis_of_errors_keeps_to_one_notation(rate, exponents):
    text = page(selection(run(), run("qmc", rate=rate)), None)
    plot = text[text.index("points in a replicate, n") : text.index("RMSE of one replicate</text>")]
    ticks = re.findall(r">([^<>]+)</text>", plot)
    assert len(ticks) > 2
    assert {"e" in tick for tick in ticks} == {exponents}


def test_without_a_reference_the_tightest_run_stands_in():
    runs = [run(reference=None), run("qmc", rate=-1, reference=None, price=10.25)]
    assert Comparison(runs).problems[0].target == 10.25


def test_greeks_are_listed_by_asset_and_a_partial_run_is_marked():
    greeks = {"delta": {"value": [0.25, -0.5], "stderr": None}, "rho": {"value": 3, "stderr": 0.5}}
    runs = [run("qmc"), run(greeks=greeks, partial=True)]
    without, row = rows(*runs)
    assert (row["greeks.delta.B"], row["greeks.rho.stderr"]) == ("-0.5", "0.5")
    assert without["greeks.rho"] == ""
    text = page(selection(*runs), None)
    assert re.search(r"delta\.B</td><td[^>]*>-0.50", text)
    assert "Run 2: Stopped early" in text


@pytest.mark.parametrize(
    ("of_price", "of_greek", "cell", "word"),
    [
        ({"reliable": True}, {"reliable": False}, "False", "no"),
        ({"reliable": True}, {}, "True", "yes"),
        ({"reliable": False}, {}, "False", "no"),
        ({}, {}, "", "-"),
    ],
)
def test_a_stored_greek_has_its_own_flag_or_else_the_prices(of_price, of_greek, cell, word):
    record = run(greeks={"rho": {"value": 3, "stderr": 0.5, **of_greek}}, **of_price)
    assert rows(record)[0]["greeks.rho.reliable"] == cell
    assert re.search(
        rf">rho</td>(<td[^>]*>[^<]*</td>){{2}}<td[^>]*>{word}<", page(selection(record), None)
    )
    assert Record.from_json(record.to_json()) == record


def test_negative_numbers_stay_numbers_in_the_csv():
    [row] = rows(run())
    assert (row["error"], row["varied.model.rate"]) == ("-0.5", "-0.01")


@pytest.mark.slow
def test_a_large_sweep_is_listed_whole_and_drawn_in_part():
    runs = [run(f"g{method}", seed=seed) for method in range(26) for seed in range(40)]
    text = page(selection(*runs), None)
    assert text.count("qmcx rerun ") == len(rows(*runs)) == 1040
    assert "the first 24 of the 26 methods" in text


def test_twelve_methods_have_twelve_colours():
    assert len({style["color"] for style in canvas.styles("abcdefghijkl").values()}) == 12


@given(st.sampled_from(["", " ", "\t", "\r\n"]), st.sampled_from("=+-@"), st.text())
def test_no_text_cell_starts_a_formula(space, sign, rest):
    assert inert(space + sign + rest) == f"'{space}{sign}{rest}"


@given(st.text())
def test_any_label_leaves_a_plot_well_formed(text):
    drawing = canvas.svg(lambda figure: figure.suptitle(canvas.label(text)))
    assert ElementTree.fromstring(drawing).tag.endswith("svg")
