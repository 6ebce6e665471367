"""Whether the differences between a sweep's points stand out from the luck of their searches."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vlbisched.reports.study_labels import csv_labels, swept_keys, text_labels
from vlbisched.reports.study_outcomes import Outcome, quantities_in
from vlbisched.reports.tables import aligned, write_csv

_CSV_COLUMNS = ("study", "quantity", "seeds", "mean", "spread", "change_percent", "interval_percent", "compared_with")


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
    changes = []
    for rows in _rivals(repeated):
        first = repeated[rows[0]]
        peers = {row: repeated[row] for row in rows if _has_like_score(repeated[row], first)}
        if len(peers) > 1:
            best = min(peers.values(), key=lambda outcome: outcome.mean("score"))
            changes += [(*labels[row], *_verdict(peer, first), *_verdict(peer, best)) for row, peer in peers.items()]
    if not changes:
        return lines
    table = aligned((*headings, "from the first", "real?", "from the best", "real?"), changes)
    return [*lines, "", "Differences of the score, with their 95% intervals", *table]


def _rivals(outcomes: Sequence[Outcome]) -> list[list[int]]:
    """The rows that are compared: those of one file, and with the same swept values if several points share them."""
    by_values = defaultdict(list)
    for row, outcome in enumerate(outcomes):
        result = outcome.first
        by_values[result.get("file"), repr([result["sweep"][key] for key in swept_keys([result])])].append(row)
    groups: dict[tuple[str | None, str], list[int]] = defaultdict(list)
    for (file, values), rows in by_values.items():
        groups[file, values if len(rows) > 1 else ""] += rows
    return list(groups.values())


def _has_like_score(outcome: Outcome, first: Outcome) -> bool:
    return not outcome.why_unranked(first.first["scored"])


def _spread_words(outcome: Outcome, key: str) -> str:
    mean = outcome.mean(key)
    return f"{100 * (outcome.spread(key) or 0) / mean:.1f}%" if mean > 0 else ""


def _verdict(outcome: Outcome, other: Outcome) -> tuple[str, str]:
    if outcome is other:
        return "-", ""
    change = outcome.change_from(other)
    return f"{change.percent:+.1f}% ± {change.interval_percent:.1f}%", "yes" if change.is_clear else "not shown"


def write_seeds_table(outcomes: Sequence[Outcome], path: Path) -> None:
    """Each point's means and spreads, and their changes from the first of its rivals. All have several seeds."""
    headings, labels = csv_labels([outcome.first for outcome in outcomes])
    first_rival = {row: outcomes[rows[0]] for rows in _rivals(outcomes) for row in rows}
    lines = []
    for row, outcome in enumerate(outcomes):
        first = first_rival[row]
        for key in (*quantities_in([outcome]), "score"):
            if np.isnan(outcome.mean(key)):
                continue
            is_comparable = first.mean(key) > 0 and (key != "score" or _has_like_score(outcome, first))
            change = (*outcome.change_from(first, key), first.name) if is_comparable else (None, None, None)
            figures = (len(outcome.results), outcome.mean(key), outcome.spread(key))
            lines.append((outcome.name, key, *figures, *change, *labels[row]))
    write_csv(path, (*_CSV_COLUMNS, *headings), lines)
