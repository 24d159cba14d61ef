"""The report, one HTML file with no script and nothing to fetch, and the tables beside it."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from dashboard.blinding import blinded
from dashboard.learning import overview
from mmnbase.problems import clock
from mmnlive.export.figures import (
    chart_plot,
    comparison,
    denoised_plots,
    evidence_plots,
    rhythm_plots,
    wave_plots,
)
from mmnlive.export.methods import methods_paragraph
from mmnlive.export.plot import SIGNED
from mmnlive.export.scalp import HEAD_RADIUS, NOSE, scalp_maps, shared_limit_uv
from mmnlive.export.tables import (
    coefficient_rows,
    limen_rows,
    measure_rows,
    rhythm_rows,
    table_csv,
    threshold_rows,
    window_rows,
)
from mmnlive.paths import save_new
from mmnlive.results import (
    BLIND,
    confidence,
    denoised_estimate,
    deviants,
    early_caution,
    ending,
    has_goal,
    has_verdicts,
    method_cautions,
    own_standards,
    plain_estimate,
    sham_of,
    stop_lines,
    whose,
)
from realtime.measures.averages import CONFIDENCE
from realtime.signals import Json

FORMAT = 1


class Section(NamedTuple):
    """`name` is that of a template in templates/sections, and `values` are all that it sees."""

    name: str
    heading: str
    values: Json
    anchor: str = ""  # where a template serves several sections


def report_html(result: Json) -> str:
    facts = "Recorded without EEG." if "discrimination" in result else "No EEG was received."
    if result["sample_rate"]:
        facts = (
            f"Channel {result['channel']} · {result['sample_rate']:g} Hz · "
            f"{clock(result['duration_s'])} min · {result['sounds']} sounds"
        )
    if interpolated := result.get("interpolated"):
        facts += f" · Interpolated: {', '.join(interpolated)}"
    if person := result.get("participant"):
        facts = " · ".join([*_particulars(person), *filter(None, [result["source"]]), facts])
    if _is_blind(result):
        facts += " · Blind to sham"
    title = f"MMN report: {whose(result) or result['source'] or 'no recording'}"
    if learning := overview(result):
        kind = learning["kind"].capitalize()
        title = f"{kind} report: {learning['participant'] or result['source'] or 'no participant code'}"
    return page_html(title, facts, list(_sections(result, learning)), simulated=result["simulated"])


def _is_blind(result: Json) -> bool:
    return sham_of(result.get("training") or {}) == BLIND


def _particulars(person: Json) -> Iterator[str]:
    for key, form in (("group", "Group {}"), ("age", "Aged {:g} years"), ("operator", "Recorded by {}")):
        if person.get(key) is not None:
            yield form.format(person[key])


def page_html(title: str, facts: str, sections: Sequence[Section], *, simulated: bool) -> str:
    templates = Environment(
        loader=PackageLoader("mmnlive.export"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"figure": _figure, "clock": clock}
    return templates.get_template("page.html").render(
        title=title,
        facts=facts,
        simulated=simulated,
        sections=[(one, templates.get_template(f"sections/{one.name}.html")) for one in sections],
        format=FORMAT,
        version=version("mmnlive"),
        written=f"{datetime.now():%Y-%m-%d %H:%M}",
    )


def _sections(result: Json, learning: Json | None) -> Iterator[Section]:
    if result["warnings"]:
        yield Section("warnings", "Warnings", {"warnings": result["warnings"]})
    if result.get("notes"):
        yield Section("notes", "Notes", {"notes": result["notes"]})
    if learning:
        yield from _learning(learning)
    if result["sample_rate"]:
        yield from _findings(result)
        yield from _details(result)
        yield Section("trials", "Trials", {"result": result})
        yield Section("methods", "Methods", {"paragraph": methods_paragraph(result)})
    used = ["conditions", "stream", "analysis"] if result["sample_rate"] or not learning else []
    used += ["stopping"] if used and has_goal(result) else []
    used += ["comparisons"] if used and result["settings"].get("comparisons") else []
    used += [learning["kind"]] if learning else []
    tables = {
        name: {key: json.dumps(value, ensure_ascii=False) for key, value in table.items()}
        for name, table in result["settings"].items()
        if name in used
    }
    if _is_blind(result):
        tables.get("training", {})["sham"] = BLIND
    yield Section("settings", "Settings", {"tables": tables})


def _learning(learning: Json) -> Iterator[Section]:
    for feature in learning["features"]:
        plots = {chart["title"]: chart_plot(chart) for chart in feature["charts"] if chart["series"]}
        values = {"feature": feature, "plots": plots, "sham": learning["sham"]}
        heading = f"{learning['kind'].capitalize()}: {feature['name']}"
        yield Section("learning", heading, values, anchor=f"learning-{feature['name']}")


def _findings(result: Json) -> Iterator[Section]:
    each = deviants(result)
    cautions = {name: early_caution(result, one) for name, one in each.items()}
    values: Json = {"result": result, "deviants": each, "has_goal": has_goal(result)}
    values |= {"cautions": cautions, "confidence": confidence(result)}
    values["denoised_confidence"] = f"{CONFIDENCE:.0%}"
    if has_goal(result):
        endings = {name: ending(result, one) for name, one in each.items()}
        name = "verdicts" if has_verdicts(result) else "goal"
        yield Section(
            name, name.capitalize(), values | {"endings": endings, "stop": list(stop_lines(result))}
        )
    estimates = {name: (denoised_estimate(one), plain_estimate(one)) for name, one in each.items()}
    yield Section(
        "amplitudes",
        f"Amplitudes at {result['channel']}",
        values | {"estimates": estimates, "standards": own_standards(result)},
    )
    if rows := list(window_rows(result)):
        yield Section("windows", f"Further windows at {result['channel']}", values | {"rows": rows})
    if denoised := denoised_plots(result):
        yield Section("denoised", f"Denoised waves at {result['channel']}", values | {"plots": denoised})
    if waves := wave_plots(result):
        yield Section("waves", f"Plain averages at {result['channel']}", values | {"plots": waves})
        by_method = {method: method_cautions(result, method) for method in result["methods"]}
        yield Section("peaks", "Peaks of the plain average", values | {"method_cautions": by_method})
    if maps := scalp_maps(result):
        head = {"radius": HEAD_RADIUS, "nose": NOSE, "colours": SIGNED, "window_ms": result["window_ms"]}
        yield Section(
            "scalp", "Scalp maps", head | {"maps": maps, "limit_uv": shared_limit_uv(maps.values())}
        )
    if evidence := evidence_plots(result):
        yield Section("evidence", "Evidence", {"plots": evidence})


def _details(result: Json) -> Iterator[Section]:
    for name, one in deviants(result).items():
        if one["difference_uv"]:
            values: Json = {"comparison": comparison(result, name), "caution": early_caution(result, one)}
            yield Section("comparison", f"Methods compared: {name}", values, anchor=f"comparison-{name}")
    rhythms, channel = result["rhythms"], result["analysis_channel"]
    rows, plots = list(rhythm_rows(result)), rhythm_plots(rhythms)
    if rows or plots:
        values = {"rhythms": rhythms, "rows": rows, "channel": channel, "plots": plots}
        yield Section("rhythms", "Rhythms", values)


def _figure(value: float | None, decimals: int = 2) -> str:
    return "–" if value is None else f"{value:z.{decimals}f}".replace("-", "−")


def write_report(result: Json, folder: Path) -> list[Path]:
    """Write report.html, measures.csv and each other table that has rows; numbered where a name is taken."""
    return save_new(folder, partial(draft_report, result))


def draft_report(result: Json, empty_folder: Path) -> None:
    result = blinded(result)  # also afterwards, when the operator analyses a run that crashed
    tables = {
        "measures.csv": measure_rows(result),
        "windows.csv": window_rows(result),
        "level6.csv": coefficient_rows(result),
        "rhythms.csv": rhythm_rows(result),
        "limens.csv": limen_rows(result),
        "thresholds.csv": threshold_rows(result),
    }
    draft_page("report.html", report_html(result), tables, empty_folder)


def draft_page(name: str, html: str, tables: Mapping[str, Iterable[Json]], empty_folder: Path) -> None:
    """A page, and beside it each table that has rows."""
    (empty_folder / name).write_bytes(html.encode(errors="replace"))
    for table, rows in tables.items():
        if text := table_csv(rows):  # Without the byte-order mark, Excel garbles every letter outside ASCII.
            (empty_folder / table).write_bytes(text.encode("utf-8-sig", errors="replace"))
