"""Whether the differences between a sweep's points stand out from the luck of their searches."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vlbisched.reports.study_labels import csv_labels, text_labels
from vlbisched.reports.study_outcomes import Change, Outcome, quantities_in
from vlbisched.reports.tables import aligned, write_csv

_CSV_COLUMNS = ("study", "quantity", "seeds", "mean", "spread", "change_percent", "interval_percent")


def change_words(change: Change) -> str:
    if change.interval_percent is None:
        return f"{change.percent:+.1f}%"
    return f"{change.percent:+.1f}% ± {change.interval_percent:.1f}%"


def seed_lines(outcomes: Sequence[Outcome]) -> list[str]:
    """Nothing unless some of the points, none of which has failed, had several seeds."""
    repeated = [outcome for outcome in outcomes if len(outcome.results) > 1]
    if not repeated:
        return []
    keys = [*quantities_in(repeated), "score"]
    headings, labels = text_labels([outcome.first for outcome in repeated])
    spreads = [
        (*label, *(_spread_words(outcome, key) for key in keys))
        for label, outcome in zip(labels, repeated, strict=True)
    ]
    lines = ["", "The search's luck: the standard deviation from seed to seed", *aligned((*headings, *keys), spreads)]
    first = repeated[0]
    peers = {row: outcome for row, outcome in enumerate(repeated) if _is_peer(outcome, first)}
    if len(peers) < 2:
        return lines
    best = min(peers.values(), key=lambda outcome: outcome.mean("score"))
    changes = [(*labels[row], *_verdict(outcome, first), *_verdict(outcome, best)) for row, outcome in peers.items()]
    table = aligned((*headings, "from the first", "real?", "from the best", "real?"), changes)
    return [*lines, "", "Differences of the score, with their 95% intervals", *table]


def _is_peer(outcome: Outcome, first: Outcome) -> bool:
    return len(outcome.results) == len(first.results) and not outcome.why_unranked(first.first["scored"])


def _spread_words(outcome: Outcome, key: str) -> str:
    mean = outcome.mean(key)
    return f"{100 * (outcome.spread(key) or 0) / mean:.1f}%" if mean > 0 else ""


def _verdict(outcome: Outcome, other: Outcome) -> tuple[str, str]:
    if outcome is other:
        return "", ""
    change = outcome.change_from(other)
    return change_words(change), "yes" if change.is_clear else "not shown"


def write_seeds_table(outcomes: Sequence[Outcome], path: Path) -> None:
    """Each point's means and spreads, and their changes from the first point's. All have several seeds."""
    first = outcomes[0]
    headings, labels = csv_labels([outcome.first for outcome in outcomes])
    rows = []
    for outcome, label in zip(outcomes, labels, strict=True):
        for key in (*quantities_in([outcome]), "score"):
            if np.isnan(outcome.mean(key)):
                continue
            is_paired = _is_peer(outcome, first) if key == "score" else len(outcome.results) == len(first.results)
            change = outcome.change_from(first, key) if is_paired and first.mean(key) > 0 else (None, None)
            rows.append(
                (outcome.name, key, len(outcome.results), outcome.mean(key), outcome.spread(key), *change, *label)
            )
    write_csv(path, (*_CSV_COLUMNS, *headings), rows)
