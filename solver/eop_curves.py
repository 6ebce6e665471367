"""Piecewise-linear EOP as totals at their nodes: the a-priori value, the session's offset and rate, and the node."""

from dataclasses import dataclass

import numpy as np

from catalogs.eop import UT1
from catalogs.support.arrays import Floats, Ints
from catalogs.timescales import tai_minus_utc
from solver.estimate import kinds
from solver.estimate.design import Design
from solver.estimate.eop_nodes import line_conditions, line_of


@dataclass(frozen=True)
class EopCurve:
    """One component's, in SI. Its parameters are its offset, its rate if there is one, and its nodes."""

    eop: kinds.Eop  # the offset
    mjd: Floats  # (node,)
    apriori: Floats  # (node,): without sub-daily terms, and with UT1 less UTC
    columns: Ints  # (parameter,): of the design
    to_corrections: Floats  # (node, parameter): from the parameters to each total less its a-priori value
    to_parameters: Floats  # (parameter, node): and back


def eop_curves(design: Design) -> list[EopCurve]:
    """None unless `eop_minutes` is set."""
    curves = []
    for block, span in design.each(*kinds.EOP_NODE_KINDS):
        line, line_at_nodes = line_of(block, design.choices)
        offset = line[0]
        mjd = np.array([design.session.mjd(float(node_s)) for node_s in block.nodes_s])
        apriori = design.partials.view.apriori.eop.at(mjd)[:, offset.column]
        if offset.column == UT1:
            apriori = apriori + tai_minus_utc(mjd)
        conditions = line_conditions(block, design.choices)
        to_line = np.linalg.pinv(conditions @ line_at_nodes) @ conditions
        identity = np.eye(len(span))
        curve = EopCurve(
            eop=offset,
            mjd=mjd,
            apriori=apriori,
            columns=np.concatenate([*(design.columns(kinds.EOP.name, owner=eop.name) for eop in line), span]),
            to_corrections=np.hstack([line_at_nodes, identity]),
            to_parameters=np.vstack([to_line, identity - line_at_nodes @ to_line]),
        )
        curves.append(curve)
    return curves
