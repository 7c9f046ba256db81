"""The HTML page: one file, with no script, that asks for nothing."""

import datetime
import importlib.resources

from qmcx.experiments.report.comparison import Comparison
from qmcx.experiments.report.markup import Markup, tag
from qmcx.experiments.report.method_sections import MethodSections
from qmcx.experiments.report.run_sections import RunSections
from qmcx.experiments.report.selection import Selection

_METADATA = Markup(
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
    # Without an icon of its own, a page makes the browser ask for one.
    '<link rel="icon" href="data:,">'
)


def page(selection: Selection, uri: str | None) -> str:
    comparison = Comparison(selection.records.values())
    methods, runs = MethodSections(comparison), RunSections(selection, comparison)
    sections = {
        "Ranking": methods.ranking(),
        "Convergence": methods.convergence(),
        "Prices": methods.prices() + runs.estimates(),
        "References": methods.references(),
        "Greeks": runs.greeks(),
        "Time by stage": methods.time(),
        "Notes": runs.notes(),
        "Rerun": runs.reruns(uri),
    }
    anchors = {title: title.split()[0].lower() for title, body in sections.items() if body}
    header = tag(
        "header",
        tag("h1", selection.title),
        tag("p", _scope(selection, comparison)),
        tag("p", methods.verdict(), kind="verdict"),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
    )
    main = tag(
        "main",
        header,
        *(
            tag("section", tag("h2", title), *sections[title], id=id_)
            for title, id_ in anchors.items()
        ),
        tag("footer", _provenance(selection)),
    )
    style = importlib.resources.files(__package__).joinpath("style.css").read_text("utf-8")
    title = tag("title", f"{selection.title} · qmcx report")
    head = tag("head", _METADATA, title, tag("style", Markup(style)))
    return f"<!doctype html>\n{tag('html', head, tag('body', main), lang='en')}\n"


def _scope(selection: Selection, comparison: Comparison) -> str:
    counts = {
        "run": len(selection.records),
        "method": len(comparison.longest()),
        "problem": len(comparison.problems),
    }
    started = max(record["started"] for record in selection.records.values())
    date = datetime.datetime.fromtimestamp(started, datetime.UTC)
    facts = [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
    return " · ".join([*facts, f"{date:%Y-%m-%d %H:%M} UTC"])


def _provenance(selection: Selection) -> str:
    records = selection.records.values()
    sweeps = dict.fromkeys(record["sweep"] for record in records)
    versions = dict.fromkeys(" ".join(each) for run in records for each in run["versions"].items())
    return f"Sweep{'s' * (len(sweeps) > 1)} {', '.join(sweeps)}. Priced with {', '.join(versions)}."
