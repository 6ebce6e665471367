"""The history file: what was done to make a version, for a person to read."""

import json
from collections.abc import Iterable

from catalogs.support.settings import plain
from catalogs.timescales import iso
from catalogs.version import MADE_BY
from solver.formats.vgosdb_writer.analysis import Analysis
from solver.formats.vgosdb_writer.netcdf import Stamp

_IN_ASCII = str.maketrans({"χ": "chi", "²": "^2", "σ": "sigma", "µ": "u", "±": "+-", "−": "-", "×": "x", "°": " deg"})


def history(stamp: Stamp, lines: Iterable[str]) -> bytes:
    head = [f"TIMETAG {stamp.time_tag}", f"Made with {MADE_BY} by {stamp.author}"]
    return "".join(f"{line}\n" for line in (*head, *lines)).translate(_IN_ASCII).encode("ascii", "replace")


def decision_lines(analysis: Analysis) -> list[str]:
    session = analysis.session
    edits = analysis.edits
    cable_words = {0: "is not used", -1: "is reversed"}
    lines = [
        f"Observations in use: {analysis.used.sum()} of {len(session)}",
        f"Observations with ambiguities added: {edits.ambiguities.any(axis=1).sum()}",
        *(f"Reference clock: {name}" for name in analysis.reference_clocks),
        *(f"Clock break ({one.kind}): {one.station} at {iso(session.day, one.time_s)}" for one in analysis.breaks),
        *(f"Baseline clock offset: {first}-{second}" for first, second in analysis.baseline_clocks),
        *(f"The cable calibration of {name} {cable_words[sign]}" for name, sign in edits.cable.items() if sign != 1),
        *(f"Decision: {words}" for words in edits.evidence),
    ]
    if solution := analysis.solution:
        lines += [
            f"Solution: {solution.quality}, wrms {solution.wrms_ps:.1f} ps, chi^2/dof {solution.chi2_per_dof:.2f}",
            *(f"Warning: {words}" for words in solution.warnings),
            f"Settings: {json.dumps(plain(solution.problem.config), default=str)}",
        ]
    return lines
