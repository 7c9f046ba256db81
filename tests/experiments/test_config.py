import pickle

import pytest
import yaml
from hydra.types import RunMode
from hypothesis import given, settings
from hypothesis import strategies as st

from qmcx import registry
from qmcx.errors import SettingError
from qmcx.experiments.application import application
from qmcx.experiments.command import Command
from qmcx.experiments.config import files, overrides
from qmcx.experiments.config.composing import Composed, Composer
from qmcx.experiments.config.folders import BUILT_IN, Folders
from qmcx.experiments.config.job_config import Reader
from qmcx.experiments.config.session import hydra_session


def jobs_of(*words, multirun=False, folder=None):
    with application(Command(words, multirun, [folder] if folder else [])) as app:
        return app.jobs()


def config_of(*words, **options):
    [job] = jobs_of(*words, **options)
    return job.config


def write(folder, name, text):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(f"# @package _global_\n{text}")


def test_a_typed_part_keeps_the_shared_settings_and_notes_the_rest():
    config = config_of("problem=asian_50_r10", "payoff=european", "payoff.kind=put")
    assert config.parts["payoff"].settings == {"kind": "put"}
    assert config.parts["model"].settings["rate"] == 0.1
    assert "payoff.dates" in config.notes[0]


def test_a_typed_setting_counts_wherever_it_stands():
    config = config_of("payoff.strike=90", "payoff=european", "problem=asian_50")
    assert config.parts["payoff"].settings["strike"] == 90


def test_typed_weights_replace_the_presets_whole(tmp_path):
    write(tmp_path, "problem/pair.yaml", "payoff: {name: basket, weights: {A: 1, B: 1}}")
    config = config_of("problem=pair", "payoff.weights={B:2}", folder=tmp_path)
    assert config.parts["payoff"].settings["weights"] == {"B": 2}


def test_hydras_plus_is_allowed_but_not_needed():
    assert config_of("+model.dividend=0.1") == config_of("model.dividend=0.1")


def test_a_typed_value_may_refer_to_a_presets():
    config = config_of("problem=asian_50", "model.spot=80", "payoff.strike=${model.spot}")
    assert config.parts["payoff"].settings["strike"] == 80


def test_a_reducers_setting_reaches_only_the_jobs_that_use_it():
    words = ["reducers=none,antithetic+control", "reducer.control.variates=[spot]"]
    plain, reduced = jobs_of(*words, multirun=True)
    assert plain.config.reducers == []
    assert [each.settings for each in reduced.config.reducers] == [{}, {"variates": ["spot"]}]


def test_a_typed_key_replaces_an_experiments_sweep_over_it():
    config = config_of("experiment=quickstart", "method=plain", "problem=asian_50")
    assert (config.parts["payoff"].name, config.parts["generator"].name) == ("asian", "pcg64")


def test_a_glob_sweeps_over_the_registered_parts():
    jobs = jobs_of("generator=glob(*)", multirun=True)
    assert [job.origin.varied["generator"] for job in jobs] == registry.catalogue().names(
        "generator"
    )


def test_a_plugins_experiment_may_choose_parts_in_its_defaults(tmp_path, monkeypatch):
    write(tmp_path, "experiment/theirs.yaml", "defaults:\n  - override /generator: halton")
    monkeypatch.setattr(registry.catalogue(), "config_folders", [tmp_path])
    assert config_of("experiment=theirs").parts["generator"].name == "halton"


@pytest.mark.parametrize(
    ("text", "message"), [("pionts: 8", "Did you mean points?"), ("points: [", "mine.yaml")]
)
def test_a_faulty_file_is_bad_input(tmp_path, text, message):
    write(tmp_path, "problem/mine.yaml", text)
    with pytest.raises(SettingError, match=message):
        jobs_of("problem=mine", folder=tmp_path)


@pytest.mark.slow
def test_jobs_survive_pickling():
    jobs = jobs_of("experiment=quickstart")
    assert pickle.loads(pickle.dumps(jobs)) == jobs


PUT = "payoff: {name: digital, kind: put}\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        PUT.encode(),
        f"# My put.\n# @package _global_\n{PUT}".encode(),
        f"# @package _global_\n{PUT}".encode("utf-8-sig"),
        f"# Café\r\n{PUT}".encode("utf-16"),
        b"payoff: digital\ndefaults: [base]",
        b"defaults:\n  - override /payoff: digital\n  - base",
        b"defaults:\n  - /payoff: digital\npayoff: {kind: put}",
    ],
)
def test_a_preset_applies_however_it_is_written(tmp_path, data):
    write(tmp_path, "problem/base.yaml", "payoff: {kind: put}")
    (tmp_path / "problem/mine.yaml").write_bytes(data)
    payoff = config_of("problem=mine", folder=tmp_path).parts["payoff"]
    assert (payoff.name, payoff.settings) == ("digital", {"kind": "put"})


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (f"# Café\n{PUT}".encode("cp1252"), "not in UTF-8"),
        (PUT.encode("utf-16-le"), "cannot be read"),
        (b"- seed: 2", "holds a list"),
        (b"just words", "unknown key"),
        (b"seed: 1\nseed: 2", "duplicate"),
        (b"payoff.strike: 90", "dotted"),
        (b"problem: asian_50", "under defaults"),
        (b"experiment: quickstart", "under defaults"),
        (b"method: plain", "in an experiment"),
        (b"method: [plain, auto]", "hydra.sweeper.params"),
    ],
)
def test_a_preset_that_cannot_apply_is_refused_by_name(tmp_path, data, remedy):
    (tmp_path / "problem").mkdir()
    (tmp_path / "problem/mine.yaml").write_bytes(data)
    with pytest.raises(SettingError, match=rf"mine\.yaml.*{remedy}"):
        jobs_of("problem=mine", folder=tmp_path)


def test_plain_keys_in_an_experiment_choose_presets(tmp_path):
    write(tmp_path, "experiment/mine.yaml", "problem: asian_50\nmethod: auto\npayoff: {strike: 90}")
    [job] = jobs_of("experiment=mine", folder=tmp_path)
    assert job.origin.problem == "asian_50"
    assert job.config.parts["payoff"].settings == {"strike": 90, "dates": 50}
    assert (job.config.options["method"], job.config.reducers) == ("auto", None)
    assert "generator" not in job.config.parts


@pytest.mark.parametrize("name", ["problem/asian_50", "generator/halton"])
def test_a_file_that_an_installed_option_would_hide_is_refused(tmp_path, name):
    write(tmp_path, f"{name}.yaml", "seed: 2")
    with pytest.raises(SettingError, match="Rename your file"):
        jobs_of(name.replace("/", "="), folder=tmp_path)


def test_each_built_in_part_has_a_file_that_shows_its_defaults():
    for entry in registry.catalogue().entries:
        if entry.package == "qmcx":
            stated = yaml.safe_load((BUILT_IN / entry.kind / f"{entry.name}.yaml").read_text())
            assert stated == {"name": entry.name, **files.defaults_of(entry.kind, entry.name)}


WORDS = {
    "problem": ["asian_50", "five_stock_basket"],
    "method": ["plain", "auto", "geometric_control"],
    "payoff": ["european", "basket", "low"],
    "generator": ["halton", "null", "pcg64"],
    "model": ["gbm"],
    "payoff.strike": ["90", "100"],
    "payoff.weights": ["{AAPL:1}", "[1,0,0,0,0]"],
    "reducers": ["none", "antithetic+control"],
    "reducer.control.variates": ["[spot]"],
}


@pytest.mark.slow
@settings(max_examples=10)
@given(data=st.data())
def test_a_job_made_quickly_has_the_config_that_hydra_composes(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("conf")
    write(folder, "payoff/low.yaml", "")
    (folder / "payoff/low.yaml").write_text("name: asian\nstrike: 80")
    keys = data.draw(st.lists(st.sampled_from(list(WORDS)), min_size=3, unique=True))
    words = [f"{key}={data.draw(st.sampled_from(WORDS[key]))}" for key in keys]
    folders = Folders.find([folder])
    with hydra_session(folders) as (_, loader):
        composer = Composer(loader, loader.load_configuration("config", [], RunMode.MULTIRUN))
        quick = composer.quickly([overrides.single(word) for word in words], swept=keys)
        full = Composed.of(composer.in_full(words))
    reader = Reader(folders, keys)
    assert reader.job_config(quick.tree) == reader.job_config(full.tree)
