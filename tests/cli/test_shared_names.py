"""A plugin keeps a name that qmcx has too, and `qmcx:NAME` is qmcx's part."""

import csv
import json
import re
import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

import qmcx
from qmcx import registry
from qmcx.errors import SettingError
from qmcx.experiments.config.folders import Folders
from qmcx.experiments.config.own_presets import with_own_names
from qmcx.experiments.tracking import store
from qmcx.experiments.tracking.searching import Search
from qmcx.generators import PCG64, Halton
from qmcx.normals import Moro
from qmcx.registry.entries import OWN_PACKAGES

RELEASED_SWEEP = Path(__file__).with_name("released_store") / "sweep"


@dataclass(frozen=True)
class Theirs:
    """A generator with a setting that qmcx's lack, and another default for one that they have."""

    skip: int = 7
    flavour: str = "mild"

    def source(self, dimension, rng):
        return PCG64(skip=self.skip).source(dimension, rng)


@dataclass(frozen=True)
class TheirNormal(Moro):
    pass


class Unusable:
    def __init__(self):
        raise AssertionError("qmcx meant its own part")


def register(monkeypatch, *entries):
    catalogue = registry.catalogue()
    added = [registry.Entry(*entry, "1") for entry in entries]
    monkeypatch.setattr(catalogue, "entries", [*catalogue.entries, *added])


def finished(price, *words):
    run = price("output=json", *words)
    assert run.status == 0, run.err
    return run.records


def prices(records):
    return [record["price"] for record in records]


@pytest.mark.slow
def test_each_name_gives_its_own_part_with_its_own_settings(price, install):
    [before] = finished(price, "generator=halton")
    install("generator", "halton", Theirs)
    theirs, ours = finished(price, "-m", "generator=halton,qmcx:halton")
    assert theirs["settings"]["generator"] == {"name": "halton", "skip": 7, "flavour": "mild"}
    assert ours["settings"]["generator"] == before["settings"]["generator"] | {
        "name": "qmcx:halton"
    }
    assert ours["price"] == before["price"] != theirs["price"]
    assert [theirs["label"], ours["label"]] == ["halton", "qmcx:halton"]
    by_hydra = finished(price, "-m", "generator=halton,qmcx:halton", "hydra/sweeper=basic")
    assert [(each["label"], each["price"]) for each in by_hydra][1] == (
        "qmcx:halton",
        ours["price"],
    )
    assert prices(finished(price, "generator=halton")) == [theirs["price"]]
    assert prices(finished(price, "generator=qmcx:halton")) == [ours["price"]]
    for record in (theirs, ours):
        assert any("from acme" in note and "qmcx:halton" in note for note in record["notes"])


def test_a_name_that_is_not_shared_needs_no_prefix_and_has_no_note(price):
    [record] = finished(price, "generator=qmcx:halton")
    assert (record["method"]["generator"], record["notes"]) == ("halton", [])


def test_python_has_the_same_names(command, install):
    install("generator", "halton", Theirs)
    assert registry.create("generator", "halton") == Theirs()
    assert registry.name_of(Halton()) == "qmcx:halton"
    frame = qmcx.sweep(generator=["halton", "qmcx:halton", Halton()], points=64, tracking="none")
    assert frame.price[0] != frame.price[1] == frame.price[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        [],
        ["problem=asian_50", "method=geometric_control"],
        ["problem=asian_50", "method=auto"],
        ["experiment=randomizers", "problem=european_call"],
        ["experiment=barrier_methods", "problem=european_call", "points=2048"],
    ],
    ids=" ".join,
)
def test_defaults_and_presets_stand_when_every_name_is_taken(words, price, install):
    before = finished(price, *words)
    for entry in list(registry.catalogue().entries):
        install(entry.kind, entry.name, dataclass(init=False)(type("Taken", (Unusable,), {})))
    assert prices(finished(price, *words)) == prices(before)


def test_only_names_of_parts_are_changed_in_a_preset(install):
    install("generator", "sobol", Theirs)
    tree = {"defaults": ["_self_", {"override /generator": "sobol"}], "tracking": {"name": "sobol"}}
    assert with_own_names(tree) == tree | {
        "defaults": ["_self_", {"override /generator": "qmcx:sobol"}]
    }


@pytest.mark.parametrize(("is_own", "name"), [(True, "qmcx:halton"), (False, "halton")])
def test_a_plugins_preset_means_qmcxs_part_only_if_the_plugin_is_qmcxs(
    is_own, name, price, install, monkeypatch, tmp_path
):
    folder = tmp_path / "presets"
    (folder / "method").mkdir(parents=True)
    (folder / "method" / "mine.yaml").write_text("generator: halton")
    monkeypatch.setattr(registry.catalogue(), "config_folders", [folder])
    monkeypatch.setattr(registry.catalogue(), "own_folders", [folder] * is_own)
    install("generator", "halton", Theirs)
    assert finished(price, "method=mine")[0]["method"]["generator"] == name


def test_the_settings_of_qmcxs_reducer_are_typed_under_its_plain_name(price, install):
    install("reducer", "stratified", Theirs)
    [record] = finished(price, "reducers=qmcx:stratified", "reducer.stratified.strata=4")
    assert record["settings"]["reducer"] == {"qmcx:stratified": {"strata": 4}}


def test_qmcxs_own_plugins_yield_and_two_others_clash(monkeypatch):
    register(monkeypatch, ("generator", "x", PCG64, "qmcx_models"))
    register(monkeypatch, ("generator", "x", Theirs, "qmcx-acme"))
    assert registry.lookup("generator", "x").package == "qmcx-acme"
    assert registry.lookup("generator", "qmcx:x").package == "qmcx_models"
    assert {"x", "qmcx:x"} <= set(Folders.find().options("generator"))
    register(monkeypatch, ("generator", "x", Theirs, "other"))
    with pytest.raises(SettingError, match="both qmcx-acme and other"):
        registry.lookup("generator", "x")
    assert registry.lookup("generator", "qmcx:x").package == "qmcx_models"


def test_every_plugin_of_this_repository_counts_as_qmcxs_own():
    files = Path(__file__).parents[2].glob("plugins/*/pyproject.toml")
    names = {tomllib.loads(file.read_text())["project"]["name"] for file in files}
    assert names | {"qmcx"} == set(OWN_PACKAGES)


def test_the_listing_has_both_parts(command, install):
    install("construction", "pca", Theirs)
    listing = command("plugins").out
    assert "  pca (acme 1.2)\n" in listing
    assert re.search(r"  qmcx:pca \(.*\), a candidate of method=auto", listing)
    assert "Note: The construction pca is the one from acme" in listing
    assert "Not usable" not in listing
    parts = json.loads(command("plugins", "--json").out)
    candidates = {each["name"]: each["candidate"] for each in parts if "pca" in each["name"]}
    assert candidates == {"qmcx:pca": True, "pca": False}


@pytest.mark.slow
@pytest.mark.parametrize("has_other_part", [False, True])
def test_a_rerun_keeps_to_the_part_that_ran(has_other_part, command, price, install):
    install("normal", "copy", TheirNormal)
    price("generator=halton", "hydra.run.dir=ours", *["normal=copy"] * has_other_part)
    install("generator", "halton", Theirs)
    price("generator=halton", "hydra.run.dir=theirs")
    for folder in ("ours", "theirs"):
        assert "bit for bit" in command("rerun", folder, "tracking=none").err


def test_qmcxs_part_never_stands_in_for_that_of_a_plugin_which_is_gone(command, price):
    with pytest.MonkeyPatch.context() as installed:
        register(installed, ("generator", "halton", Theirs, "acme"))
        price("-m", "generator=halton", "seed=1,2", "hydra.sweep.dir=sweep")
    shutil.rmtree("sweep/1")
    rerun, resumed = command("rerun", "sweep/0", "tracking=none"), command("resume", "sweep")
    assert (rerun.status, resumed.status) == (2, 2)
    assert "from acme" in rerun.err
    assert "plugin's generator.halton" in resumed.err


@pytest.mark.slow
def test_a_sweep_goes_on_with_the_parts_that_it_began_with(command, price, install):
    words = ["-m", "generator=sobol,halton", "seed=1,2", "hydra.sweep.dir=sweep"]
    before = finished(price, *words)
    for job in "123":
        shutil.rmtree(f"sweep/{job}")
    install("generator", "halton", Theirs)
    assert price(*words).status == 2
    assert prices(command("resume", "sweep").records) == prices(before)


def test_a_sweep_over_both_parts_goes_on_with_both(command, price, install):
    install("generator", "halton", Theirs)
    before = finished(price, "-m", "generator=sobol,halton,qmcx:halton", "hydra.sweep.dir=sweep")
    for job in "12":
        shutil.rmtree(f"sweep/{job}")
    assert prices(command("resume", "sweep").records) == prices(before)


@pytest.mark.parametrize("is_taken", [False, True])
def test_a_released_sweep_runs_only_its_missing_job(is_taken, command, price, install):
    words = ["generator=sobol", "points=64", "seed=1,2", "tracking=none"]
    folder = shutil.copytree(RELEASED_SWEEP, "sweep")
    stored = json.loads(Path("sweep/1/result.json").read_text())
    shutil.rmtree("sweep/1")
    sweep = {"schema": 1, "id": stored["sweep"], "fingerprint": "", "overrides": words}
    sweep |= {"config_dirs": [], "working_dir": "."}
    Path("sweep/sweep.json").write_text(json.dumps(sweep))
    if is_taken:
        install("generator", "sobol", Theirs)
    resumed = command("resume", folder, "output=json")
    kept, priced = resumed.records
    assert kept == json.loads((RELEASED_SWEEP / "0" / "result.json").read_text())
    assert priced["price"] == pytest.approx(stored["price"], rel=1e-9)


@pytest.mark.slow
def test_mlflow_and_the_report_keep_the_two_apart(command, install, empty_store):
    shutil.copy(empty_store, "mlflow.db")
    command("generator=halton", "points=64")
    install("generator", "halton", Theirs)
    command("-m", "generator=halton,qmcx:halton", "points=64", "seed=2")
    runs = Search.everywhere(store.connect("sqlite:///mlflow.db")).runs()
    assert sorted(run.data.params["generator"] for run in runs) == [*["halton"] * 2, "qmcx:halton"]
    assert command("report", "--experiment", "qmcx", "--csv", "runs.csv").status == 0
    rows = list(csv.DictReader(Path("runs.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["generator"] for row in rows] == ["qmcx:halton", "halton", "qmcx:halton"]
    assert rows[0]["method"] == rows[2]["method"] != rows[1]["method"]
