"""A discovery as a report: the summary, the data, and then each driver."""

from ...analysis.grades import BEYOND_ANY_GRADE
from ...base.phrases import counted, listed, p_text
from ..effects.panel import slope_words
from ..report.page import Report, Section
from . import text
from .content import DiscoveryContent, shown_pairs, slopes_of
from .layout import discovery_layout
from .panels import curve_panel, data_panel, size_panel
from .summary import leading_edges, summary_of

# With these, fifty series print on under ten pages.
MOST_TRACES, MOST_DRIVERS, MOST_ROWS = 3, 6, 40


def discovery_report(found: DiscoveryContent) -> Report:
    edges = leading_edges(found)
    shown = [text.pair_words(found, pair) for pair in edges[:MOST_DRIVERS]]
    rest = [*edges[MOST_DRIVERS:], *(pair for pair in shown_pairs(found) if not found.grade[pair])]
    listed_only = [text.pair_words(found, pair) for pair in rest[:MOST_ROWS]]
    graph = Section("All effects at a glance", _on_links(found), graph=discovery_layout(found))
    sections = [_data(found, [one.pair[0] for one in shown])]
    if slopes_of(found):
        sections = [_network(found), *sections] if not found.inputs else [*sections, _network(found)]
    if shown:
        sections.append(Section("Each driver", [" ".join(text.key(found, [*shown, *listed_only]))]))
        sections += [_driver(found, one) for one in shown]
    if listed_only:
        rows = [[f"{one.cause} → {one.effect}", one.grade or "none", _in_one_cell(one)] for one in listed_only]
        more = [f"The table drivers has {len(rest) - MOST_ROWS:,} more."] * (len(rest) > MOST_ROWS)
        sections.append(Section("The other pairs", more, [["Pair", "Evidence", "Size"], *rows]))
    has_one_outcome = len({pair[0] for pair in edges}) <= 1 and found.inputs
    if not slopes_of(found) and not has_one_outcome and (edges or found.findings.links):
        sections.append(graph)
    title = text.question(found)
    return Report(title, text.extent(found), summary_of(found), sections, _method(found, shown), found, found.call)


def _data(found: DiscoveryContent, outcomes: list[int]) -> Section:
    ranks = {series: rank for rank, series in reversed(list(enumerate(outcomes)))}
    traces = sorted(found.findings.traces or (), key=lambda trace: ranks.get(trace.series, len(outcomes)))
    return Section("The data" * bool(traces), panels=[data_panel(found, trace) for trace in traces[:MOST_TRACES]])


def _network(found: DiscoveryContent) -> Section:
    words = slope_words(slopes_of(found), found.fit.names, found.alpha)
    rows = [[label.replace(" -> ", " → "), size] for label, size in words[:MOST_ROWS]]
    paragraphs = [
        "Each slope says how far a series moves if another was 1 higher before, given the past of all. Where the "
        "recordings differ significantly, sd is the standard deviation of their own slopes.",
        *_on_links(found),
    ]
    table = [["Pair", "Slope"], *rows] * bool(rows)
    return Section("The average lagged network", paragraphs, table, graph=discovery_layout(found))


def _driver(found: DiscoveryContent, words: text.PairWords) -> Section:
    panels = [size_panel(found, words.pair)]
    own = found.findings.estimates[words.pair]
    if own.ranges:
        panels.append(curve_panel(found, words.pair))
    elif own.horizon > own.delay:
        panels.append(size_panel(found, words.pair, "pulse"))
    evidence = ""
    if words.rests_on_time:
        evidence = f" The evidence is {words.grade}" + (f": {words.reason}." if words.reason else ".")
    table = [["Where", "Size"], *([which, size] for size, which in words.parts)] * bool(words.parts)
    title = f"{words.cause} → {words.effect}"
    return Section(title, [" ".join(words.sentences) + evidence], table, panels, is_minor=True)


def _in_one_cell(words: text.PairWords) -> str:
    return " ".join([*words.sentences, "; ".join(f"{size} {which}" for size, which in words.parts)]).strip()


def _on_links(found: DiscoveryContent) -> list[str]:
    links = text.undirected_links(found)
    sentence = f"These move together within a time step, in no known direction: {listed(links, most=12)}."
    return [f"{sentence} The numbers are partial correlations."] * bool(links)


def _method(found: DiscoveryContent, shown: list[text.PairWords]) -> list[str]:
    paragraphs = []
    if found.inputs:
        paragraphs.append(
            "Each outcome was regressed on the present and the past of the inputs, which were named as series that no "
            "other causes. The sizes come from transfer functions, and their intervals allow for the choice of a shape."
        )
    if not found.inputs or any(one.rests_on_time for one in shown):
        paragraphs.append(
            f"Ancestor regression tested which series lead which, in a model with {counted(found.lags, 'lag')}. An "
            f"effect may act through other series. {BEYOND_ANY_GRADE}"
        )
    if shown:
        p_values = [f"{p_text(one.p_value)} for {one.cause} → {one.effect}" for one in shown]
        paragraphs.append(f"The p-values, adjusted for the number of pairs, are {listed(p_values, most=len(shown))}.")
    return paragraphs
