"""The figures of a global solution."""

from pathlib import Path
from typing import Any

import numpy as np

from vlbisched.plots.canvas import figure, panels
from vlbisched.reports.campaign import eop_against_iers

_BASELINES, _LEAST_SESSIONS = 12, 3


def plot_campaign(found: dict[str, Any], folder: Path) -> None:
    with figure(folder / "campaign.png", f"{len(found['sessions'])} sessions", 11, 8) as made:
        lengths, air, sources, closure = panels(made, 4, 2)
        often = [one for one in found["baselines"].values() if one["sessions"] >= _LEAST_SESSIONS]
        km, mm = ([one["length"][key] * unit for one in often] for key, unit in (("mean_m", 1e-3), ("scatter_m", 1e3)))
        lengths.scatter(km, mm, [3 * one["sessions"] for one in often], alpha=0.7)
        lengths.set(title="Repeatability; larger for more sessions", xlabel="length (km)", ylabel="scatter (mm)")
        air.plot(*([one[key] for one in found["air_mass"]] for key in ("from", "rms_ps")), "o-")
        air.set(title="Residuals", xlabel="sum of both air masses", ylabel="rms (ps)", ylim=(0, None))
        own = found["sources"].values()
        sources.scatter([one["dec_deg"] for one in own], [np.hypot(*one["less_apriori_mas"]) for one in own], 8)
        sources.set(
            title="Sources less the catalog", xlabel="declination (°)", ylabel="mas", yscale="log" if own else "linear"
        )
        for kind, rows in found["closure"].items():
            if rows:
                ratios = np.ravel([np.divide(row["error_m"], row["sigma_m"]) for row in rows])
                closure.hist(ratios.clip(-6, 6), np.linspace(-6, 6, 37), alpha=0.6, label=f"{kind} sessions")
                closure.legend()
        closure.set(title="Triangle closure", xlabel="error over its sigma")
    if eop := eop_against_iers(found):
        with figure(folder / "eop.png", "EOP less the IERS's", 11, 1 + len(eop)) as made:
            for axes, (key, series) in zip(panels(made, len(eop), 2), eop.items(), strict=True):
                axes.errorbar(*series, fmt=".")
                axes.set(ylabel=key, xlabel="MJD")
    if best := sorted(found["baselines"].items(), key=lambda item: -item[1]["sessions"])[:_BASELINES]:
        with figure(
            folder / "baselines.png", "Lengths less their weighted mean (mm)", 12, 1.5 + len(best) * 0.7
        ) as made:
            for axes, (name, one) in zip(panels(made, len(best), 3), best, strict=True):
                mjd, value, sigma = np.transpose([(r["mjd"], r["value_m"][0], r["sigma_m"][0]) for r in one["series"]])
                axes.errorbar(mjd, 1e3 * (value - one["length"]["mean_m"]), 1e3 * sigma, fmt=".")
                axes.set(title=name, xlabel="MJD")
