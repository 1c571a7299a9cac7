"""The benchmark's plots, as SVG."""

from __future__ import annotations

import io
import math

from matplotlib.figure import Figure

from .measure import PAPER_DELTAS, Run

_MOST_PANELS = 12
_PEERS = {"ccbs": "CCBS, optimal", "psipp": "PSIPP, first plan"}


def _panels(count: int) -> tuple[Figure, list]:
    columns = min(count, 3)
    figure = Figure(figsize=(4.4 * columns, 3.2 * math.ceil(count / columns)), layout="constrained")
    return figure, [figure.add_subplot(math.ceil(count / columns), columns, i + 1) for i in range(count)]


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def solved_against_time(runs: list[Run]) -> str:
    """Draw, for each family, the most agents that were solved within each time."""
    families = list(dict.fromkeys(run.row["family"] for run in runs))
    figure, panels = _panels(len(families))
    for family, axes in zip(families, panels):
        series: dict[str, list[tuple[float, int]]] = {}
        for row in (run.row for run in runs if run.row["family"] == family):
            times = {f"{row['engine']}, first plan": row.get("first_seconds", math.inf)}
            for delta in (delta for delta in PAPER_DELTAS if delta >= row["delta"]):
                times[f"{row['engine']}, δ = {delta:g}"] = row.get(f"seconds_to_delta_{delta:g}", math.inf)
            times |= {label: row[f"{peer}_seconds"] for peer, label in _PEERS.items() if f"{peer}_cost" in row}
            for label, seconds in times.items():
                series.setdefault(label, []).extend([(seconds, row["agents"])] * math.isfinite(seconds))
        for label, points in series.items():
            points.sort()
            most = [max(agents for _, agents in points[: i + 1]) for i in range(len(points))]
            axes.step([seconds for seconds, _ in points], most, ".-", where="post", label=label)
        axes.set(title=family, xscale="log", xlabel="seconds", ylabel="most agents solved")
        axes.legend(fontsize="x-small")
    return _svg(figure)


def cost_against_time(runs: list[Run]) -> str:
    """Draw cost and bound over time for the runs with the most revisions. There must be one with a plan."""
    shown = sorted((run for run in runs if run.trace), key=lambda run: -len(run.trace))[:_MOST_PANELS]
    figure, panels = _panels(len(shown))
    for run, axes in zip(shown, panels):
        row, (seconds, costs, bounds) = run.row, zip(*run.trace)
        axes.step(seconds, costs, ".-", where="post", label="cost")
        axes.step(seconds, bounds, ".-", where="post", label="bound")
        if "ccbs_cost" in row:
            axes.axhline(row["ccbs_cost"], color="grey", linestyle=":", label="CCBS")
        title = f"{row['family']} {row['task']}, {row['agents']} agents, {row['engine']}"
        axes.set(title=title, xscale="log", xlabel="seconds", ylabel=row["objective"])
        axes.legend(fontsize="x-small")
    return _svg(figure)
