"""What Hydra's own documentation teaches works here too."""

import json
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import yaml

WEYL = """
    from dataclasses import dataclass
    import numpy as np
    from qmcx.interfaces import PointSource

    @dataclass(frozen=True)
    class Weyl:
        root: float = 2.0

        def source(self, dimension, rng):
            steps = self.root ** (np.arange(1, dimension + 1) / (dimension + 1))
            return PointSource(dimension, lambda i, n: np.outer(steps, np.arange(i, i + n)) % 1)
"""


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(textwrap.dedent(text))


@pytest.fixture
def settings_of(price):
    """The resolved settings of each job of a command that succeeds."""

    def run(*words):
        finished = price(*words, "output=json")
        assert finished.status == 0, finished.err
        return [record["settings"] for record in finished.records]

    return run


@pytest.fixture
def local_module(monkeypatch):
    """Writes a module into the working folder, and forgets it after the test."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = []

    def add(name, text):
        write(f"{name}.py", text)
        sys.modules.pop(name, None)
        names.append(name)

    yield add
    for name in names:
        sys.modules.pop(name, None)


def test_cfg_shows_a_parts_defaults_under_its_package(command):
    shown = command("payoff=asian", "--cfg", "job", "-p", "payoff").out
    assert shown.startswith("# @package payoff")
    assert yaml.safe_load(shown).items() >= {"name": "asian", "average": "arithmetic"}.items()


def test_cfg_resolves_on_request(command):
    words = "payoff.strike=${model.spot}", "model.spot=80", "--cfg", "job"
    assert yaml.safe_load(command(*words).out)["payoff"]["strike"] == "${model.spot}"
    assert yaml.safe_load(command(*words, "--resolve").out)["payoff"]["strike"] == 80


def test_cfg_leaves_out_what_a_typed_part_drops_and_shows_a_reducers_defaults(command):
    words = "problem=asian_50", "payoff=european", "reducers=stratified", "--cfg", "job"
    shown = yaml.safe_load(command(*words).out)
    assert "dates" not in shown["payoff"]
    assert shown["reducer"] == {"stratified": {"strata": None}}


def test_cfg_shows_hydras_own_node_and_each_job_of_a_sweep(command):
    assert "ResumableSweeper" in command("--cfg", "hydra").out
    jobs = yaml.safe_load_all(command("-m", "seed=4,5", "--cfg", "job").out)
    assert [job["seed"] for job in jobs] == [4, 5]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--info", "searchpath"], "registered-parts"),
        (["problem=asian_50", "--info", "defaults"], "payoff/asian"),
        (["--info", "defaults-tree"], "generator: sobol"),
        (["--info", "plugins"], "ResumableSweeper"),
        (["--info"], "Defaults List"),
        (["--hydra-help"], "hydra/sweeper: "),
    ],
)
def test_hydra_describes_the_application(command, words, expected):
    finished = command(*words)
    assert (finished.status, expected in finished.out) == (0, True)


@pytest.mark.parametrize(
    ("line", "expected"),
    [("generator=hal", "generator=halton"), ("payoff=asian payoff.av", "payoff.average=")],
)
def test_the_shell_completes_options_and_settings(command, monkeypatch, line, expected):
    monkeypatch.setenv("COMP_LINE", f"qmcx {line}")
    assert command("-sc", "query=bash").out.split() == [expected]


def test_completion_can_be_installed(command):
    assert "complete -o" in command("-sc", "install=bash").out


@pytest.mark.parametrize(
    "text",
    [
        "defaults: [config, {override problem: asian_50}, _self_]\nseed: 7",
        "defaults: [{problem: asian_50}, _self_]\nseed: 7",
        "problem: asian_50\nseed: 7",
    ],
)
def test_config_name_starts_from_a_users_file(settings_of, text):
    write("conf/mine.yaml", text)
    [settings] = settings_of("--config-name", "mine", "payoff.strike=90")
    assert (settings["seed"], settings["payoff"]["dates"]) == (7, 50)
    assert settings["payoff"]["strike"] == 90


def test_config_path_repeats_a_stored_run(settings_of):
    first = settings_of("problem=asian_50", "generator=halton", "seed=3", "hydra.run.dir=first")
    assert settings_of("--config-path", "first/.hydra", "--config-name", "config") == first


def test_a_tilde_deletes_a_key_or_a_group(settings_of):
    assert settings_of("problem=asian_50", "~payoff.dates")[0]["payoff"]["dates"] is None
    [settings] = settings_of("~randomizer", "method=shifted_halton")
    assert settings["randomizer"]["name"] == "linear"


def test_one_element_of_a_list_is_set_and_swept(settings_of):
    jobs = settings_of("-m", "problem=five_stock_basket", "model.spot.1=10,20")
    assert [each["model"]["spot"][1] for each in jobs] == [10, 20]
    assert jobs[0]["model"]["spot"][0] == jobs[1]["model"]["spot"][0]


@pytest.mark.slow
def test_values_come_from_defaults_the_environment_hydra_and_added_keys(settings_of, monkeypatch):
    monkeypatch.setenv("MATURITY", "2")
    words = ["payoff.strike=${model.spot}", "payoff.maturity=${oc.env:MATURITY}"]
    words += ["replicates=${oc.decode:${oc.env:MATURITY}}"]
    words += ["seed=${hydra:job.num}", "+level=0.1,0.3", "model.volatility=${level}"]
    for sweeper in ("qmcx", "basic"):
        jobs = settings_of("-m", *words, f"hydra/sweeper={sweeper}")
        assert [(each["seed"], each["model"]["volatility"]) for each in jobs] == [
            (0, 0.1),
            (1, 0.3),
        ]
        assert (jobs[0]["payoff"]["strike"], jobs[0]["payoff"]["maturity"]) == (100, 2)


def test_a_users_group_files_sweep_beside_the_built_in_options(settings_of):
    write("conf/generator/far.yaml", "name: halton\nskip: 1000")
    write("conf/generator/further.yaml", "defaults: [far, _self_]\nskip: 2000")
    jobs = settings_of("-m", "generator=halton,far,further", "method=plain")
    assert [each["generator"]["skip"] for each in jobs] == [0, 1000, 2000]


def test_a_typed_files_own_settings_beat_a_presets_and_yield_to_typed_ones(settings_of):
    write("conf/payoff/low.yaml", "name: asian\nstrike: 80\nkind: put")
    [settings] = settings_of("problem=asian_50", "payoff=low", "payoff.kind=call")
    assert [settings["payoff"][key] for key in ("strike", "kind", "dates")] == [80, "call", 50]


@pytest.mark.parametrize("word", ["reducers=antithetic+spot", "reducer=spot"])
def test_a_users_reducer_file_is_an_option(settings_of, word):
    write("conf/reducer/spot.yaml", "name: control\nvariates: [spot]")
    assert settings_of(word)[0]["reducer"]["control"] == {"variates": ["spot"]}


def test_a_target_sweeps_a_class_from_a_local_file_and_reruns(price, command, local_module):
    local_module("my_points", WEYL)
    write("conf/generator/weyl.yaml", "_target_: my_points.Weyl\nroot: 3")
    records = price("-m", "generator=sobol,weyl", "output=json", "hydra.sweep.dir=s").records
    assert records[1]["settings"]["generator"]["root"] == 3
    words = "generator._target_=my_points.Weyl", "generator.root=3,5", "output=json"
    typed = price("-m", *words).records
    assert typed[0]["price"] == records[1]["price"] != typed[1]["price"]
    assert "bit for bit" in command("rerun", "s/1", "tracking=none").err


def test_an_edited_part_is_named_and_its_versions_are_not_mixed(price, command, local_module):
    local_module("my_points", WEYL)
    price("-m", "generator._target_=my_points.Weyl", "seed=1,2", "hydra.sweep.dir=s")
    Path("s/1/result.json").unlink()
    shutil.copy("s/0/result.json", "old.json")
    local_module("my_points", WEYL.replace("(dimension + 1))", "(dimension + 2))"))
    resumed = command("resume", "s", "output=json")
    assert "generator.Weyl was edited" in resumed.err
    assert resumed.records[0]["sources"] == resumed.records[1]["sources"]
    assert len(list(Path("s/0/earlier").glob("*/result.json"))) == 1
    assert "generator.Weyl was edited" in command("rerun", "old.json", "tracking=none").err


@pytest.mark.parametrize(
    ("target", "words"), [("nowhere.Weyl", "cannot be imported"), ("os.system", "no dataclass")]
)
def test_a_target_that_is_no_part_is_refused_before_it_is_called(price, target, words):
    finished = price(f"generator._target_={target}")
    assert (finished.status, words in finished.err) == (2, True)


def test_a_sweeps_jobs_have_hydras_files(price):
    price("-m", "generator=sobol,halton", "hydra.sweep.dir=s")
    hydra = yaml.safe_load(Path("s/1/.hydra/hydra.yaml").read_text())["hydra"]
    assert (hydra["job"]["num"], hydra["runtime"]["choices"]["generator"]) == (1, "halton")
    assert "generator=halton" in hydra["overrides"]["task"]
    assert Path("s/multirun.yaml").is_file()


@pytest.mark.slow
def test_subdir_names_the_folders_and_such_a_sweep_resumes(price, command):
    excluded = "hydra.job.config.override_dirname.exclude_keys=[tracking,points]"
    words = "seed=1,2", "hydra.sweep.dir=s", "hydra.sweep.subdir=${hydra.job.override_dirname}"
    price("-m", *words, excluded)
    kept = Path("s/seed=1/result.json").read_text()
    Path("s/seed=2/result.json").unlink()
    assert command("resume", "s").status == 0
    assert Path("s/seed=1/result.json").read_text() == kept
    assert Path("s/seed=2/result.json").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("sweeps", [[], ["-m"]])
@pytest.mark.parametrize("subdir", ["meta", "null"])
def test_output_subdir_moves_or_drops_the_configs(price, sweeps, subdir):
    folder = "hydra.sweep.dir=s" if sweeps else "hydra.run.dir=s/0"
    assert price(*sweeps, folder, f"hydra.output_subdir={subdir}").status == 0
    assert {each.name for each in Path("s/0").iterdir()} == {"result.json", subdir} - {"null"}


def test_callbacks_chdir_and_the_environment_reach_each_job_once(price, local_module):
    local_module(
        "my_callback",
        """
        import os
        from hydra.experimental.callback import Callback

        class Note(Callback):
            def __init__(self, file):
                self.file = file

            def note(self, *words):
                with open(self.file, "a") as stream:
                    print(*words, file=stream)

            def on_job_start(self, config, **_):
                self.note(config.seed, os.path.basename(os.getcwd()), os.environ["DESK"])

            def on_multirun_end(self, config, **_):
                self.note("end", config.hydra.job.name)
        """,
    )
    file = Path("notes").absolute()
    words = [f"+hydra.callbacks.note={{_target_:my_callback.Note,file:'{file}'}}"]
    words += ["hydra.job.chdir=true", "+hydra.job.env_set.DESK=rates", "hydra.job.name=mine"]
    finished = price("-m", "seed=4,5", *words, "output=json")
    assert (finished.status, len(finished.records)) == (0, 2), finished.err
    assert sorted(file.read_text().splitlines()) == ["4 0 rates", "5 1 rates", "end mine"]


def test_a_relative_file_is_found_after_chdir(price):
    shutil.copy(Path(__file__).parents[1] / "samples/market.yaml", "market.yaml")
    words = "model=market", "model.file=market.yaml", "payoff=basket", "hydra.job.chdir=true"
    assert price(*words).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("value", ["true", "qmcx"])
def test_verbose_logs_to_standard_error_alone(price, value):
    finished = price(f"hydra.verbose={value}", "output=json")
    assert ("Pricing" in finished.err, len(finished.records)) == (True, 1)
    assert "Pricing" not in price().err


@pytest.mark.slow
def test_several_experiments_each_bring_their_own_sweep(price):
    write("conf/experiment/a.yaml", "hydra: {sweeper: {params: {seed: '1,2'}}}")
    write("conf/experiment/b.yaml", "problem: asian_50\nhydra: {sweeper: {params: {seed: 3}}}")
    records = price("-m", "experiment=a,b", "output=json").records
    ran = [(each["label"], each["problem"]) for each in records]
    assert ran == [("a seed=1", None), ("a seed=2", None), ("b seed=3", "asian_50")]
    assert "would ignore" in price("-m", "experiment=a,b", "hydra/sweeper=basic").err


def test_typed_sweeper_params_sweep(settings_of):
    jobs = settings_of("-m", "+hydra.sweeper.params={seed:'1,2'}")
    assert [each["seed"] for each in jobs] == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_the_basic_sweeper_gives_the_same_prices(price, launcher):
    words = "-m", "problem=asian_50", "payoff=asian,european", "model.volatility=range(0.1,0.4,0.1)"
    own = price(*words, "output=json").records
    basic = price(
        *words, "output=json", "hydra/sweeper=basic", f"hydra/launcher={launcher}"
    ).records
    assert len(own) == 6
    assert [(each["label"], each["price"]) for each in basic] == [
        (each["label"], each["price"]) for each in own
    ]


@pytest.mark.slow
def test_optuna_minimizes_the_objective(price):
    words = "hydra/sweeper=optuna", "hydra.sweeper.n_trials=8", "hydra.sweeper.sampler.seed=1"
    space = "generator=choice(pcg64,sobol)", "payoff.strike=interval(90,110)"
    finished = price("-m", *words, *space, "objective=stderr", "hydra.sweep.dir=s", "output=json")
    found = yaml.safe_load(Path("s/optimization_results.yaml").read_text())
    assert len(finished.records) == 8
    assert found["best_value"] == min(r["stderr"] for r in finished.records if r["reliable"])
    assert found["best_params"]["generator"] == "sobol"
    assert "Best by the objective: sobol" in finished.err


@pytest.mark.slow
@pytest.mark.parametrize("words", [[], ["-m"], ["-m", "hydra/sweeper=basic"], ["-m", "seed=x"]])
def test_no_file_holds_a_password(price, words):
    write("conf/experiment/shared.yaml", "tracking: {uri: 'http://ann:hunter2@127.0.0.1:1'}")
    price(*words, "tracking.uri=http://ann:hunter2@127.0.0.1:1")
    price(*words, "experiment=shared")
    written = [each for name in ("outputs", "multirun") for each in Path(name).rglob("*.*")]
    assert written
    assert not [each for each in written if each.is_file() and "hunter2" in each.read_text()]


@pytest.mark.slow
def test_a_hydra_plugin_that_raises_is_named_in_a_line(command, tmp_path):
    write("site/hydra_plugins/broken_launcher/__init__.py", "raise RuntimeError('no licence')")
    path = os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
    finished = subprocess.run(
        [sys.executable, "-m", "qmcx", "tracking=none"],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    [line] = finished.stderr.splitlines()
    assert finished.returncode == 2
    assert "broken_launcher" in line and "no licence" in line


@pytest.mark.slow
def test_a_users_own_application_starts_from_qmcxs_config(command):
    write(
        "app.py",
        """
        import hydra, qmcx

        @hydra.main(config_path="pkg://qmcx.conf", config_name="config", version_base="1.3")
        def main(config):
            print(qmcx.run(config).method["generator"])

        main()
        """,
    )
    words = [sys.executable, "app.py", "-m", "generator=pcg64,halton", "points=64"]
    finished = subprocess.run(words, capture_output=True, text=True)
    assert finished.stdout.split() == ["pcg64", "halton"], finished.stderr


def test_another_hydra_application_does_not_load_qmcx(command):
    script = "import hydra, sys; hydra.initialize(None, version_base='1.3'); hydra.compose();"
    subprocess.run([sys.executable, "-c", script + "sys.exit('qmcx' in sys.modules)"], check=True)


def test_tracking_names_and_tags_are_the_jobs_own(price):
    words = "tracking.name=try ${seed}", "tracking.tags.desk=FX, London", "tracking.tags.a.b=1"
    records = price("-m", "seed=1,2", *words, "output=json").records
    assert [each["name"] for each in records] == ["try 1", "try 2"]
    assert json.dumps(records[0]["tags"]) == '{"desk": "FX, London", "a.b": "1"}'
