"""A preset that Python names is composed once, and is never stale."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pytest
from hydra.core.config_store import ConfigStore

import qmcx
from qmcx import registry
from qmcx.experiments import presets
from qmcx.generators import Halton
from qmcx.laboratory import with_preset


@pytest.fixture(autouse=True)
def compositions(tmp_path, monkeypatch):
    """The words of each command that was composed, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    words, application = [], presets.application

    def counted(command):
        words.extend(command.words)
        return application(command)

    monkeypatch.setattr(presets, "application", counted)
    monkeypatch.setattr(presets, "_kept", {})
    return words


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def keywords(method="mine"):
    return with_preset({"method": method})


def register(monkeypatch, kind, name, cls):
    catalogue = registry.catalogue()
    entry = registry.Entry(kind, name, cls, "acme", "1")
    monkeypatch.setattr(catalogue, "entries", [*catalogue.entries, entry])


def test_each_preset_is_composed_once(compositions):
    prices = {qmcx.price(*qmcx.problem("asian_50"), method="plain", points=64).price for _ in "ab"}
    qmcx.integrate(lambda x: x[0], 1, method="plain", points=64)
    assert compositions == ["problem='asian_50'", "method='plain'"]
    named = {"generator": "pcg64", "construction": "sequential", "points": 64}
    assert prices == {qmcx.price(*qmcx.problem("asian_50"), **named).price}


def test_threads_share_one_composition(compositions):
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(keywords, ["plain", "antithetic"] * 6))
    assert [len(each["reducers"]) for each in found] == [0, 1] * 6
    assert len(compositions) == 2


@pytest.mark.parametrize("edited", ["mine", "included"])
def test_an_edit_that_keeps_the_size_and_the_time_is_seen(edited, compositions):
    write("conf/method/mine.yaml", "defaults: [included]")
    path = write(f"conf/method/{edited}.yaml", "seed: 2")
    assert keywords()["seed"] == keywords()["seed"] == 2
    before = path.stat()
    path.write_text("seed: 3")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert keywords()["seed"] == keywords()["seed"] == 3
    assert len(compositions) == 2


def test_a_line_added_to_a_problem_is_seen():
    write("conf/problem/mine.yaml", "payoff:\n  strike: 90\n")
    assert qmcx.problem("mine")[1].kind == "call"
    write("conf/problem/mine.yaml", "payoff:\n  strike: 90\n  kind: put\n")
    assert qmcx.problem("mine")[1].kind == "put"


def test_a_deleted_preset_is_gone():
    path = write("conf/method/mine.yaml", "seed: 2")
    keywords()
    path.unlink()
    with pytest.raises(qmcx.SettingError, match="There is no method called 'mine'"):
        keywords()


def test_an_optional_file_counts_once_it_is_added():
    write("conf/method/mine.yaml", "defaults:\n  - optional /desk: local")
    assert keywords()["seed"] == 1
    write("conf/desk/local.yaml", "# @package _global_\nseed: 2")
    assert keywords()["seed"] == 2


@pytest.mark.parametrize("first", ["notes.txt", "conf/method/other.yaml"])
@pytest.mark.parametrize("hidden", ["method/plain", "generator/pcg64"])
def test_a_new_file_that_an_installed_one_would_hide_is_refused(first, hidden):
    write(first, "")
    keywords("plain")
    write(f"conf/{hidden}.yaml", "seed: 2")
    with pytest.raises(qmcx.SettingError, match="which would hide it"):
        keywords("plain")


def test_each_working_folder_has_its_own_presets(tmp_path, monkeypatch):
    for seed in (2, 3):
        write(tmp_path / f"{seed}/conf/method/mine.yaml", f"seed: {seed}")
        monkeypatch.chdir(tmp_path / str(seed))
        assert keywords()["seed"] == seed


def test_a_linked_conf_is_followed_to_its_new_folder():
    for seed in (2, 3):
        write(f"{seed}/method/mine.yaml", f"seed: {seed}")
        Path("conf").unlink(missing_ok=True)
        Path("conf").symlink_to(str(seed))
        assert keywords()["seed"] == seed


@pytest.mark.parametrize(
    "text", ["seed: ${oc.env:DESK_SEED}", "defaults:\n  - /desk: seed_${oc.env:DESK_SEED}"]
)
def test_an_environment_variable_is_read_on_every_call(text, monkeypatch):
    write("conf/method/mine.yaml", text)
    for seed in (2, 3):
        write(f"conf/desk/seed_{seed}.yaml", f"# @package _global_\nseed: {seed}")
    for seed in (2, 3):
        monkeypatch.setenv("DESK_SEED", str(seed))
        assert keywords()["seed"] == seed


def test_a_config_in_hydras_store_may_be_replaced(monkeypatch):
    store = ConfigStore.instance()
    monkeypatch.setitem(store.repo, "desk", {})
    write("conf/method/mine.yaml", "defaults:\n  - /desk: stored")
    for seed in (2, 3):
        store.store("stored", {"seed": seed}, group="desk", package="_global_")
        assert keywords()["seed"] == seed


def test_a_plugin_that_takes_a_name_later_is_used(monkeypatch):
    @dataclass(frozen=True)
    class Theirs(Halton):
        pass

    write("conf/method/mine.yaml", "generator: halton")
    assert type(keywords()["generator"]) is Halton
    register(monkeypatch, "generator", "halton", Theirs)
    assert type(keywords()["generator"]) is Theirs


def test_a_part_reads_its_file_on_every_call(compositions):
    write("conf/method/mine.yaml", "generator: {name: file, file: net.txt}")
    for columns in ("2 1", "2 3"):
        write("net.txt", f"# dnet\n2\n1\n2\n2\n{columns}\n")
        assert keywords()["generator"] == qmcx.create("generator", "file", file="net.txt")
    assert len(compositions) == 1


def test_a_target_is_looked_up_on_every_call(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write("conf/method/mine.yaml", "generator: {_target_: qmcx.generators.Halton}")
    assert type(keywords()["generator"]) is Halton
    monkeypatch.setattr(qmcx.generators, "Halton", qmcx.generators.Faure)
    assert type(keywords()["generator"]) is qmcx.generators.Faure


def test_neither_a_caller_nor_a_part_can_change_what_is_kept(monkeypatch, compositions):
    @dataclass(frozen=True)
    class Listing(Halton):
        marks: object = None

    register(monkeypatch, "generator", "listing", Listing)
    write("conf/method/mine.yaml", "generator: {name: listing, marks: [2]}\ngreeks: [delta]")
    first = keywords()
    for each in (first["generator"].marks, first["greeks"], first["reducers"]):
        each.append("added")
    again = keywords()
    assert (again["generator"].marks, again["greeks"], again["reducers"]) == ([2], ["delta"], [])
    assert len(compositions) == 1
    assert qmcx.problem("asian_50")[0] is not qmcx.problem("asian_50")[0]
