"""`learnt.toml` as text: a table for each station and source, and a line for each figure."""

import json
from datetime import datetime
from textwrap import fill

from msgspec import structs

from catalogs.readers.learnt import FLUX_STEP_KM, Learnt, LearntSource, LearntStation
from catalogs.version import MADE_BY

_HEADING = f"""\
# Learnt by {MADE_BY}. Give this folder with --data. Any figure may be changed; any line or table may be
# deleted, and then the catalogs' value holds.
#
# cn                      turbulence in m^(-1/3) on cn_date, with wind_m_s; other seasons follow the climate
# clock_allan             the clock's Allan deviation at 3000 s
# loss                    the share of the scans that give no delay
# sefd_jy                 at the zenith
# slew_deg_min, settle_s  of the first and the second axis
# structure_ps            rms structure delay on a projected baseline of 8000 km
# flux_jy                 for each {FLUX_STEP_KM:g} km of projected baseline; the last holds from there on
# weight                  how firmly a figure is held when more is learnt on top of this file
"""
_WIDTH = 118


def learnt_text(learnt: Learnt) -> str:
    names = ", ".join(json.dumps(name, ensure_ascii=False) for name in learnt.learnt_from)
    lines = [_HEADING, f"version = {learnt.version}"]
    if learnt.date:
        lines.append(f"date = {_value(learnt.date)}")
    if any(" " in name for name in learnt.learnt_from):  # a line must not end within a name
        lines.append(f"learnt_from = [{names}]")
    else:
        lines.append(
            fill(
                f"learnt_from = [{names}]",
                _WIDTH,
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
        )
    for name, station in learnt.station.items():
        lines += ["", f"[station.{_key(name)}]", *_entry_lines(station)]
    for name, source in learnt.source.items():
        lines += ["", f"[source.{_key(name)}]", *_entry_lines(source)]
    return "\n".join(lines) + "\n"


def _entry_lines(entry: LearntStation | LearntSource) -> list[str]:
    lines = []
    for key, value in structs.asdict(entry).items():
        if key == "flux_jy":
            lines += [f"{key}.{band} = {_value(profile)}" for band, profile in value.items()]
        elif key == "weight" and value:
            lines.append(f"{key} = {_value({name: float(f'{weight:.3g}') for name, weight in value.items()})}")
        elif value not in (None, {}):
            lines.append(f"{key} = {_value(value)}")
    return lines


def _key(name: str) -> str:
    is_bare = name.isascii() and name.replace("_", "").replace("-", "").isalnum() and not name[0].isdigit()
    return name if is_bare else json.dumps(name, ensure_ascii=False)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(own)}" for key, own in value.items()) + " }"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return f"{value:.10g}"
