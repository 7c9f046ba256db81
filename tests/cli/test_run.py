import json
import shutil
import subprocess
import sys
from dataclasses import dataclass

import pytest
import yaml

import qmcx
from qmcx import registry

BLACK_SCHOLES_CALL = 10.450583572185565
European = registry.lookup("payoff", "european").cls


def test_the_default_job_prices_the_black_scholes_call(price):
    finished = price("output=json")
    [record] = finished.records
    assert finished.status == 0
    assert record["reference"] == pytest.approx(BLACK_SCHOLES_CALL, abs=1e-12)
    assert record["price"] == pytest.approx(BLACK_SCHOLES_CALL, abs=5 * record["stderr"])


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        ("five_stock_basket", 7.23756424726874),
        ("asian_50", 5.857493140424356),
        ("asian_252", 5.781824407923508),
        ("basket_50", 10.987715289668104),
    ],
)
def test_each_problem_agrees_with_its_tabulated_price(price, problem, value):
    [record] = price(f"problem={problem}", "output=json").records
    assert record["reference"] == pytest.approx(value, abs=1e-9)
    assert record["price"] == pytest.approx(value, abs=5 * record["stderr"])


@pytest.mark.parametrize(("randomizer", "flag"), [("linear", "yes"), ("none", "no")])
def test_the_printed_result_says_whether_it_is_reliable(price, randomizer, flag):
    lines = price(f"randomizer={randomizer}").out.splitlines()
    assert ["reliable", flag] in [line.split() for line in lines]


def test_the_printed_object_is_the_saved_one(price, tmp_path):
    [record] = price("output=json", "hydra.run.dir=déjà vu").records
    assert json.loads((tmp_path / "déjà vu" / "result.json").read_text()) == record
    assert record["schema"] == 1


def test_the_saved_config_repeats_the_run_bit_for_bit(price, command, tmp_path):
    words = "problem=five_stock_basket", "reducers=control+antithetic", "generator=halton", "seed=7"
    [first] = price(*words, "output=json", "hydra.run.dir=first").records
    (tmp_path / "experiment").mkdir()
    shutil.copy("first/.hydra/config.yaml", "experiment/again.yaml")
    [second] = command("-cd", ".", "experiment=again", "output=json", "tracking=none").records
    assert (second["price"], second["settings"]) == (first["price"], first["settings"])


@pytest.mark.parametrize(
    ("word", "remedy"),
    [
        ("generator=sobl", "Did you mean sobol?"),
        ("generater=sobol", "Did you mean generator?"),
        ("problem=asian_25", "Did you mean asian_2"),
        ("experiment=quikstart", "Did you mean quickstart?"),
        ("payoff.strik=90", "Did you mean strike?"),
        ("strike=90", "Did you mean payoff.strike?"),
        ("reducers=antithetic+contrl", "Did you mean control?"),
        ("payoff=american", "bermudan"),
        ("payoff=asian_252", "problem=asian_252"),
        ("payoff=put", "payoff.kind=put"),
        ("problem=barrier", "payoff=barrier"),
        ("paths=100000", "Did you mean points?"),
        ("objective=price", "stderr"),
        ("hydra/launcher=jolib", "jolib"),
        ("reducer.control.variates=[spot]", "Add reducers=control"),
        ("tracking.url=x", "Did you mean uri?"),
        ("tracking=null", "Choose from: mlflow, none."),
        ("tracking.enabled=no", "true or false"),
        ("output=jsn", "Did you mean json?"),
        ("output=json,text", "one value"),
        ("seed=1,2", "Add -m"),
        ("model.volatility=-0.2", "volatility"),
        ("model.spot=nan", "spot"),
        ("model.spot=[1,", "cannot be read"),
        ("model.spot=${nowhere}", "nowhere"),
        ("points=0", "points"),
        ("--multi", "qmcx --help"),
    ],
)
def test_bad_input_exits_2_with_a_remedy_in_a_line_or_two(price, word, remedy):
    finished = price(word)
    assert (finished.status, finished.out) == (2, "")
    assert remedy in finished.err
    assert len(finished.err.splitlines()) <= 2


def test_cfg_shows_the_config_and_runs_nothing(command, tmp_path):
    shown = yaml.safe_load(command("problem=asian_50", "payoff.strike=90", "--cfg", "job").out)
    assert (shown["payoff"]["dates"], shown["payoff"]["strike"]) == (50, 90)
    assert not list(tmp_path.iterdir())


def test_a_misspelt_subcommand_gets_the_nearest_one(command):
    assert "Did you mean plugins?" in command("plugin").err
    assert "Did you mean experiment=quickstart?" in command("quickstart").err


@pytest.mark.parametrize("words", [("generator=sobol,", "halton"), ("seed=1", ",2")])
def test_a_space_in_a_sweep_is_named(command, words):
    assert "Leave out the spaces" in command("-m", *words).err


def test_a_plugins_own_value_error_is_bad_input(price, install):
    @dataclass(frozen=True)
    class Fussy(European):
        def __post_init__(self):
            raise ValueError("the strike must be prime")

    install("payoff", "fussy", Fussy)
    finished = price("payoff=fussy")
    assert finished.status == 2
    assert "fussy refused its settings: the strike must be prime" in finished.err


def test_a_plugin_needs_no_yaml_and_cannot_spoil_the_json(price, install):
    @dataclass(frozen=True)
    class Chatty(European):
        greeting: str = "hello"

        def __post_init__(self):
            super().__post_init__()
            print(self.greeting)

    install("payoff", "chatty", Chatty)
    finished = price("payoff=chatty", "payoff.greeting=ahoy", "output=json")
    assert finished.records[0]["versions"]["acme"] == "1.2"
    assert "ahoy" in finished.err


def test_ctrl_c_saves_the_estimate_so_far_and_ends_the_sweep(price, monkeypatch):
    real_price = qmcx.price

    def interrupted(*args, **kwargs):
        raise qmcx.Interrupted(real_price(*args, **kwargs))

    monkeypatch.setattr(qmcx, "price", interrupted)
    finished = price("-m", "seed=1,2", "output=json")
    assert finished.status == 130
    assert [record["partial"] for record in finished.records] == [True]


def test_the_progress_bar_shows_a_label_as_plain_text(price, monkeypatch):
    monkeypatch.setattr("qmcx.cli.progress.QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    finished = price("-m", "reducers=control", "reducer.control.variates=[spot],[forward]")
    assert "variates=[spot]" in finished.err
    assert "100%" in finished.err


def test_help_lists_what_is_installed_within_80_columns(command, install):
    install("payoff", "exotic", European)
    text = command("--help").out
    assert "exotic" in text
    assert "five_stock_basket" in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.slow
def test_an_untracked_run_never_imports_mlflow(tmp_path):
    script = (
        "import sys; from qmcx.cli.main import main;"
        "sys.exit(main(['tracking=none', 'points=16']) or 'mlflow' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
