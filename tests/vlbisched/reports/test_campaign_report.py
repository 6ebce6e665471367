"""The text of a global solution."""

from vlbisched.reports.campaign import campaign_report


def session(**changes):
    sigmas = {key: {"sigma": 1.0} for key in changes}
    return {"used": 10, "epoch_mjd": 6e4, "eop_less_iers": changes, "eop": sigmas, "quality_reasons": []}


def test_each_number_has_a_heading_and_one_session_has_no_scatter():
    source = {"scans": 9, "less_apriori_mas": [1, 2], "sigma_mas": [3, 4], "scatter_mas": [5, 6]}
    campaign = {
        **{key: {} for key in ("stations", "other_parameters", "baselines", "closure", "air_mass", "warnings")},
        "sessions": [session(ut1_utc_ms=1.0, lod_ms=2.0), session(ut1_utc_ms=3.0)],
        "epoch_mjd": 6e4,
        "helmert": {"translation_mm": [1, 2, 3], "rotation_uas": [4, 5, 6], "scale_ppb": 0.1, "wrms_mm": 1},
        "sources": {"OJ287": source},
    }
    lines = [" ".join(line.split()) for line in campaign_report(campaign)]
    assert {"ut1_utc_ms 2 2.0000 1.0000", "lod_ms 1 2.0000"} <= set(lines)
    assert lines[lines.index("x y z") + 1] == "translation (mm) 1.0 2.0 3.0"
    assert "source scans east north ±east ±north scatter east scatter north" in lines
