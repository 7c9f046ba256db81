import json

from qmcx import registry


def test_the_json_listing_gives_each_parts_package_and_defaults(command):
    parts = {
        (each["kind"], each["name"]): each for each in json.loads(command("plugins", "--json").out)
    }
    assert len(parts) == len(registry.catalogue().entries)
    assert parts["payoff", "european"]["package"] == "qmcx"
    assert parts["payoff", "european"]["settings"]["strike"] == 100


def test_the_listing_names_a_plugin_that_failed(command, monkeypatch):
    failure = registry.Failure("acme", "ImportError: no module named anvil")
    monkeypatch.setattr(registry.catalogue(), "failures", [failure])
    assert "Not loaded: acme. ImportError: no module named anvil" in command("plugins").out
