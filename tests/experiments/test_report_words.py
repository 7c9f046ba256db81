"""The sentence that states a contract."""

import dataclasses
from pathlib import Path
from types import SimpleNamespace

import pytest
from markupsafe import Markup, escape

from qmcx import registry
from qmcx.experiments.report.contracts import contract
from qmcx.payoffs import European
from qmcx.registry.descriptions import plain

GBM = "under geometric Brownian motion: spot 100; volatility 20%; interest rate 5%."
PAYOFFS = [
    ("european", {"kind": "put"}, "A European put struck at 100, maturing in 1 year"),
    (
        "asian",
        {"dates": 50},
        "A call struck at 100 on the arithmetic average of 50 fixings over 1 year",
    ),
    ("asian", {"maturity": 0.5}, "average of 12 fixings over 0.5 years"),
    ("asian", {"monitoring": "continuous", "average": "geometric"}, "continuous geometric average"),
    (
        "asian",
        {"dates": [0.5, 1], "past_fixings": [98, 99.5], "include_spot": True},
        "2 past fixings (98 and 99.5), today's price and 2 fixings (at time 0.5 and 1) over",
    ),
    ("asian", {"dates": [], "past_fixings": [98]}, "of 1 past fixing (98), maturing in 1 year"),
    (
        "barrier",
        {"up_in": 120, "down_in": 95, "down_out": 90, "rebate": 2},
        "knocks in if the price rises to 120 or in if the price falls to 95, and out if the price "
        "falls to 90, watched on 12 dates, with a rebate of 2",
    ),
    ("barrier", {"up_out": 130, "monitoring": "continuous"}, "rises to 130, watched continuously,"),
    ("basket", {}, "on a basket with equal weights"),
    ("basket", {"weights": [1, -1], "strike": -5}, "at -5 on a basket with weights 1 and -1"),
    (
        "basket",
        {"weights": {"A": 0.5}, "average": "geometric"},
        "geometric basket with weights 0.5 on A",
    ),
    ("basket", {"weights": list(range(1, 51))}, "weights 1 to 50"),
    ("digital", {}, "that pays 1 if it ends in the money"),
    ("digital", {"cash": 7}, "that pays 7 if"),
    ("digital", {"pays": "asset"}, "that pays the asset if"),
    ("lookback", {}, "call that buys at the lowest price, watched on 12 dates"),
    ("lookback", {"kind": "put", "extremum": 110}, "sells at the highest price (110 so far)"),
    ("lookback", {"strike": 90}, "call struck at 90 on the highest price"),
    ("lookback", {"strike": 90, "kind": "put"}, "put struck at 90 on the lowest price"),
    ("rainbow", {"of": "worst"}, "on the worst of the assets"),
    ("asian", {"strike": None}, "A call struck at the arithmetic average of 12 fixings"),
    ("bermudan", {}, "at 100, maturing in 1 year, that can be exercised on 12 dates"),
    ("bermudan", {"on": "geometric"}, "at 100 on the geometric mean of the assets"),
    ("autocallable", {}, "ends on any of 4 dates if every asset is at 100% of"),
]


def stored(kind, name, /, **settings):
    return {"name": name, **plain(registry.settings_of(registry.create(kind, name, **settings)))}


def words(payoff=None, model=None, assets=(), sources=()):
    settings = {
        "payoff": payoff or stored("payoff", "european"),
        "model": model or stored("model", "gbm"),
    }
    versions = {"qmcx": "1", "acme": "1"}
    return contract(
        SimpleNamespace(settings=settings, assets=assets, sources=sources, versions=versions)
    )


@pytest.mark.parametrize(("name", "settings", "expected"), PAYOFFS)
def test_a_payoff_is_stated_with_its_terms(name, settings, expected):
    sentence = words(stored("payoff", name, **settings))
    assert expected in sentence
    assert sentence.endswith(GBM)


def test_curves_are_named():
    curve = {"times": [0.5, 1], "values": [0.1, 0.2]}
    sentence = words(model=stored("model", "gbm", rate=curve, volatility=[curve, 0.2]))
    assert "volatility on curves" in sentence
    assert "rate on a curve with 2 times" in sentence


def test_every_built_in_payoff_and_model_has_words_of_its_own():
    own = [entry for entry in registry.catalogue().entries if entry.package == "qmcx"]
    assert {each.name for each in own if each.kind == "payoff"} == {row[0] for row in PAYOFFS}
    assert {each.name for each in own if each.kind == "model"} == {"gbm", "market"}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            {"spot": [90, 110], "dividend": 0.01, "correlation": 0.5, "assets": ["A", "B"]},
            "of A and B: spot 90 and 110; volatility 20%; dividend yield 1%; correlation 0.5;",
        ),
        (
            {"correlation": [[1, 0.1, -0.2], [0.1, 1, 0.3], [-0.2, 0.3, 1]]},
            "of 3 assets: spot 100; volatility 20%; correlation -0.2 to 0.3;",
        ),
        (
            {"volatility": [n / 100 for n in range(1, 51)]},
            "50 assets: spot 100; volatility 1% to 50%",
        ),
    ],
)
def test_a_market_of_several_assets_is_summed_up(settings, expected):
    model = stored("model", "gbm", **settings)
    assert expected in words(model=model, assets=settings.get("assets", []))


def test_a_market_file_is_stated_even_when_it_is_gone():
    model = {"name": "market", "file": str(Path("gone", "june.yaml")), "digest": "sha256-0"}
    assert words(model=model, assets=["A", "B"]).endswith("of A and B, as calibrated in june.yaml.")


def test_a_plugin_is_stated_by_its_summary_line_and_its_settings(monkeypatch):
    @dataclasses.dataclass(frozen=True)
    class Power:
        """Pays the price to a `power`.

        More that is not wanted.
        """

    catalogue = registry.catalogue()
    entry = registry.Entry("payoff", "power", Power, "acme", "1")
    monkeypatch.setattr(catalogue, "entries", [*catalogue.entries, entry])
    payoff = {"name": "power", "power": 2.0, "cap": None, "dates": list(range(20))}
    assert words(payoff, {"name": "absent", "nu": 0.2, "steps": 8}) == (
        "The payoff power (“Pays the price to a power”) with power = 2 and "
        "dates = [0, 1, 2, 3, 4, 5, 6, 7, … 20 in all], under the model absent with nu = 0.2."
    )


def test_a_users_class_does_not_borrow_the_words_of_a_built_in_with_its_name():
    assert words({"name": "asian", "_target_": "mine.asian"}) == f"The payoff asian, {GBM}"


@pytest.fixture
def install(monkeypatch):
    """Registers a plugin's payoff with these members."""

    def installed(name, package="acme", bases=(), **members):
        cls = dataclasses.make_dataclass("Theirs", [], bases=bases, namespace=members, frozen=True)
        catalogue = registry.catalogue()
        entry = registry.Entry("payoff", name, cls, package, "1")
        monkeypatch.setattr(catalogue, "entries", [*catalogue.entries, entry])

    return installed


def test_a_plugin_states_its_own_terms_as_plain_text(install):
    install("power", terms_in_words=lambda terms, assets: Markup(f"<b>{terms.pop('n')} {assets}"))
    payoff = {"name": "power", "n": 2}
    sentence = words(payoff, assets=["A"], sources=["payoff.power"])
    assert sentence.startswith("<b>2 ('A',), under")
    assert escape(sentence).startswith("&lt;b&gt;")
    assert payoff == {"name": "power", "n": 2}


@pytest.mark.parametrize(
    "member", [lambda terms, _: terms["absent"], lambda *_: 3, lambda *_: " ", "no method"]
)
def test_words_that_fail_give_way_to_the_generic_ones(install, member):
    install("power", terms_in_words=member)
    sentence = words({"name": "power", "n": 2}, sources=["payoff.power"])
    assert sentence == f"The payoff power with n = 2, {GBM}"


def test_a_subclass_does_not_inherit_the_words_of_a_built_in(install):
    install("capped", bases=(European,))
    payoff = stored("payoff", "european") | {"name": "capped"}
    assert words(payoff, sources=["payoff.capped"]).startswith("The payoff capped with kind")


def test_a_run_gets_the_words_of_the_package_that_priced_it(install):
    payoff = stored("payoff", "european")
    install("european", "another", terms_in_words=lambda *_: "Another's")
    assert words(payoff, sources=["payoff.european"]).startswith("The payoff european")
    install("european", terms_in_words=lambda *_: "Acme's")
    assert words(payoff, sources=["payoff.european"]).startswith("Acme's")
    for name in ("european", "qmcx:european"):
        assert words(payoff | {"name": name}).startswith("A European call")
