"""A bad plugin harms only itself, and is named."""

import json
import sys

import pytest

import qmcx
from qmcx import registry

PLUGIN = """
from dataclasses import dataclass, field
import numpy as np
import qmcx
from qmcx.interfaces import Contract, schedule

@dataclass(frozen=True)
class Part:
    size: float = 1.0
    count: "int" = 1
    label: str = "a"
    on: bool = True
    limit: float | None = None

    def contract(self, market):
        return Contract(schedule(1, 1.0), 1.0, lambda paths: paths.prices[-1, 0])

@qmcx.hookimpl
def qmcx_parts():
    return {"payoff": {"share": Part}}
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Puts a package on the path, laid out as pip would leave it."""
    modules = []

    def add(source, module="acme"):
        info = tmp_path / module / f"{module}-1.2.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[qmcx]\nplugin = {module}\n")
        (info.parent / f"{module}.py").write_text(source)
        monkeypatch.syspath_prepend(info.parent)
        modules.append(module)
        registry.discovery.discover.cache_clear()

    yield add
    registry.discovery.discover.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


def hook(name, answer):
    return f"{PLUGIN}\n@qmcx.hookimpl\ndef {name}():\n    return {answer}\n"


UNMARKED = PLUGIN.replace("@qmcx.hookimpl", "")
BROKEN = {
    "No module named 'anvil'": "import anvil",
    "SyntaxError": "def (",
    "SystemExit": "raise SystemExit(3)",
    "It has no hook": "",
    "qmcx_part is not a hook. Did you mean qmcx_parts?": PLUGIN.replace("_parts", "_part"),
    "qmxc_parts is not a hook": UNMARKED.replace("qmcx_parts", "qmxc_parts"),
    "qmcx_confg is not a hook": f"{PLUGIN}\ndef qmcx_confg(): ...",
    "qmcx_parts is not marked": UNMARKED,
    "{kind: {name: class}}": hook("qmcx_parts", "[Part]"),
    "not a folder": hook("qmcx_config", "'nowhere'"),
    "Reference objects": hook("qmcx_references", "[1.0]"),
    "ZeroDivisionError": PLUGIN.replace('"a"', "field(default_factory=lambda: 1 / 0)"),
}


@pytest.mark.slow
@pytest.mark.parametrize("reason", BROKEN)
def test_a_plugin_that_cannot_load_is_named_and_all_else_runs(reason, plugin, command, price):
    plugin(BROKEN[reason])
    finished = price("output=json")
    assert (finished.status, len(finished.records)) == (0, 1)
    assert "The plugin acme was not loaded" in finished.err
    assert reason in finished.err
    assert "Not loaded: acme" in command("plugins").out


@pytest.mark.slow
@pytest.mark.parametrize("name", ["share", "european"])
def test_two_parts_with_one_name_fail_only_the_runs_that_use_it(name, plugin, command, price):
    for module in ("acme", "zenith"):
        plugin(PLUGIN.replace("share", name), module)
    refused = price(f"payoff={name}")
    assert refused.status == 2
    assert "acme and zenith" in refused.err
    assert "acme and zenith" in command("plugins").out
    assert price("payoff=asian").status == price("problem=asian_50").status == 0


@pytest.mark.parametrize(("payout", "fault"), [("[-1]", "shape"), ("[-1, 0] * np.nan", "NaN")])
def test_a_faulty_output_is_put_down_to_its_plugin(payout, fault, plugin, price):
    plugin(PLUGIN.replace("[-1, 0]", payout))
    finished = price("payoff=share")
    assert finished.status == 1
    assert "payoff share (from acme)" in finished.err
    assert fault in finished.err


def test_a_hook_may_create_built_in_parts(plugin):
    parts = "qmcx.create('model', 'gbm'), Part()"
    plugin(hook("qmcx_references", f"[qmcx.interfaces.Reference({parts}, 100.0, 'the spot')]"))
    assert qmcx.price("gbm", "share", points=64).reference == 100


def test_printing_at_import_leaves_the_json_whole(plugin, price):
    plugin(f"print('hello')\n{PLUGIN}")
    finished = price("payoff=share", "output=json")
    assert len(finished.records) == 1
    assert "hello" in finished.err


def test_a_default_that_json_lacks_does_not_break_the_listing(plugin, command):
    plugin(PLUGIN.replace('label: str = "a"', "label: complex = 1j"))
    assert "acme" in [each["package"] for each in json.loads(command("plugins", "--json").out)]
    assert "share (acme 1.2)" in command("plugins").out


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting",
    ["size=big", "size=nan", "size=true", "size=null", "count=1.5", "label=3", "on=1", "limit=[1]"],
)
def test_an_unchecked_setting_of_the_wrong_type_is_refused(setting, plugin, price):
    plugin(PLUGIN)
    finished = price("payoff=share", f"payoff.{setting}")
    assert finished.status == 2
    assert f"payoff.{setting.partition('=')[0]} is" in finished.err


def test_unchecked_settings_of_the_right_type_pass(plugin):
    plugin(PLUGIN)
    part = qmcx.create("payoff", "share", size=2, count=1e3, label="b", on=False, limit=None)
    assert repr(part) == "Part(size=2, count=1000, label='b', on=False, limit=None)"


def test_a_misspelt_optional_method_is_reported_and_the_part_still_runs(plugin, command, price):
    plugin(PLUGIN.replace("    def contract", "    def run_costs(self): ...\n    def contract"))
    warning = "The payoff share has run_costs, which qmcx does not use. Did you mean run_cost?"
    finished = price("payoff=share", "output=json")
    assert f"In the plugin acme: {warning}" in finished.err
    assert any(warning in note for note in finished.records[0]["notes"])
    assert warning in command("plugins").out


def test_a_misspelt_required_method_is_named(plugin, command):
    plugin(PLUGIN.replace("def contract", "def contrakt"))
    assert "a method called contract. It has contrakt" in command("plugins").out
