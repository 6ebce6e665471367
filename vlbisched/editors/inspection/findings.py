"""What is wrong with a session, in words, and where in the plots it can be seen."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

from catalogs.support.arrays import Bools
from catalogs.support.errors import counted
from catalogs.timescales import seconds_since
from solver.quality.grades import Quality
from vlbisched.editors.inspection.observations import Observations
from vlbisched.editors.inspection.selection import Selection
from vlbisched.editors.inspection.views import Group
from vlbisched.editors.proposals import Proposal

Kind = Literal["failed", "doubtful", "problem", "note", "proposal"]
_GROSS_SIGMAS = 5.0  # chance gives one such residual in a million
_NAMED_GROUPS: tuple[Group, ...] = ("baseline", "station", "source")
_UTC = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d")


@dataclass(frozen=True)
class Finding:
    kind: Kind
    words: str
    observations: Bools | None = field(default=None, compare=False)  # if it is about some in particular


def findings(observations: Observations) -> list[Finding]:
    """The gravest first."""
    solution = observations.figures.solution
    listed = [Finding(_kind(reason.quality), _sentence(reason.words)) for reason in solution.reasons]
    gross = observations.used & (observations.deviation > _GROSS_SIGMAS)
    if gross.any():
        words = f"In use beyond {_GROSS_SIGMAS:g}σ: {counted(gross.sum(), 'observation')}."
        listed.append(Finding("problem", words, gross))
    listed += [Finding("problem", words) for words in observations.figures.problems]
    listed += [Finding("note", _sentence(words)) for words in solution.warnings]
    distinct: dict[str, Finding] = {}
    for finding in listed:
        distinct.setdefault(finding.words, finding)
    return list(distinct.values())


def of_proposal(proposal: Proposal) -> Finding:
    words = _UTC.sub(lambda utc: utc[0].replace("T", " "), proposal.words)
    return Finding("proposal", words[:1].upper() + words[1:], proposal.observations)


def lead(finding: Finding, observations: Observations, selection: Selection) -> Selection:
    """To its observations; or to the first baseline, station or source that it names, at the time it names."""
    if finding.observations is not None:
        selection = replace(selection, group="all", marked=finding.observations)
        return selection.at_worst(observations, finding.observations)
    named = _first_named(finding.words, observations)
    selection = selection.at_member(observations, *named)
    if utc := _UTC.search(finding.words):
        time_s = seconds_since(observations.session.day, datetime.fromisoformat(utc[0]))
        return selection.at_time(observations, time_s)
    return selection


def _first_named(words: str, observations: Observations) -> tuple[Group, int]:
    members: dict[str, tuple[Group, int]] = {}
    for group in _NAMED_GROUPS:
        members |= {name: (group, member) for member, name in enumerate(observations.names(group))}
    for word in words.split():
        named = members.get(word.strip(".,:;()").removesuffix("'s"))
        if named and observations.belonging(*named).any():
            return named
    return "all", 0


def _kind(quality: Quality) -> Kind:
    return "failed" if quality == "failed" else "doubtful"


def _sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."
