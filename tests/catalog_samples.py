"""A small file of each kind that `--data` takes. The figures are made up, but near enough to be used."""


def _row(count, value):
    return " ".join([str(value)] * count)


def _finals(mjd):
    pole = f"I {0.1:9.6f}{2e-5:9.6f} {0.3:9.6f}{2e-5:9.6f}"
    return (
        f"25 3 1 {mjd:8.2f} {pole}  I{0.04:10.7f}{1e-5:10.7f} {0.5:7.4f}{0.003:7.4f}  I {0.3:9.3f}{0:9} {-0.1:9.3f}\n"
    )


_DAYS = range(60735, 60740)
_RX = ("KOKEE", "WETTZELL")

PROCEDURES = """\
BEGIN COMMON
define  proc_library  00000000000x
enddef
END COMMON
BEGIN KOKEE12M
define  setupbb       00000000000x
wake_the_samplers
enddef
END KOKEE12M
"""
PROGRAMMES = """\
version = 1
[OURS]
like = "INT-1"
types = ["HOME-*"]
rules = { max_scan_s = 90 }
"""
LEARNT = """\
version = 1
date = 2025-01-15T00:00:00
learnt_from = ["25JAN14XA"]

[station.KOKEE]
cn = 2.5e-7
cn_date = 2025-01-15T00:00:00
clock_allan = 3.0e-14
loss = 0.12
sefd_jy = { X = 2600, S = 900 }
slew_deg_min = [100, 110]
settle_s = [9, 8]
weight = { cn = 20, X = 30 }

[source."0851+202"]
structure_ps = 14
flux_jy.X = [2.5, 2.0, 1.5]
"""

CATALOGS = {
    "learnt.toml": LEARNT,
    "ns-codes.txt": "* code name\n Kk KOKEE    40424S007 7298 Kauai\n Wz WETTZELL 14201S004 7224 Bavaria\n",
    "itrf2020_vlbi.ssc": """\
   POSITIONS AT EPOCH 2015.0 AND VELOCITIES
40424S007 Kauai           VLBI  7298 -5543837.7700 -2054566.8500  2387852.4600 0.0010 0.0010 0.0010  1 00:000:00000 30:001:00000
40424S007                                  -.00900       0.06300       0.03200 .00010 .00010 .00010
""",
    "itrf2020-psd-vlbi.dat": """\
 7298  A 40424S007 06:288:61669 E 3    2.50  0.5000   -1.30  0.2800     VLBI
                                N 2   -4.90  9.3000
                                U 0
""",
    "vievstrf.txt": "% name x y z\nKOKEE     -5543837.77  -2054566.85  2387852.46  -0.009  0.063  0.032  57023  0  99999  1\n",
    "local.ecc": "$ A comment\n  KOKEE    7298  1990.01.01-00:00  2050.01.01-00:00   0.001   0.002   0.003   NEU\n",
    "antenna-info.txt": """\
# A comment
ANTENNA_INFO  KOKEE     FO_PRIM MO_AZEL RA_NO ME_COMP 17.0 0 0 885.0 20.0 5.5 0 1.0E-5 9.2 1.2E-5 0.518 1.2E-5 2.4 1.2E-5 8.6 1.2E-5
""",
    "gravity_deformation.txt": "Version 1\nKOKEE 3 3.336\nEPOCH 20000101 20500101\n  0 -2.0\n 45 -1.0\n 90 0.0\n",
    "local.blq": "$$ A comment\n  KOKEE\n" + f"  {_row(11, 0.002)}\n" * 3 + f"  {_row(11, 45.0)}\n" * 3,
    "ocean_pole_tide.txt": f"KOKEE     {_row(6, 0.03)}\n",
    "s1_s2_s3_vlbi.dat": f"KOKEE     22.13 -159.67 1177.0 {_row(18, 0.1)}\n",
    "icrf3sx.txt": """\
ICRF J010245.7+582411    0059+581  D    01 02 45.76238     58 24 11.1366     0.000004     0.00003
ICRF J180045.6+782804    1803+784       18 00 45.68391     78 28 04.0184     0.000010     0.00003
""",
    "ivs_srcnamestable.txt": "# names\n"
    + f"{'OJ287':10}{'J085448.8+200630':18}{'J0854+2006':12}{'0851+202':24}08 54 48.874927  +20 06 30.64089  a catalog\n",
    "gpt3_5.grd": f"% lat lon\n 22.5 -157.5 101500 {_row(4, 10)} 297 {_row(4, 1)} 13 {_row(4, 1)} -8 {_row(6, 0)} "
    f"1.27 {_row(4, 0)} 0.55 {_row(4, 0)} 3.5 {_row(4, 0)} 285 {_row(24, 0)}\n",
    "structure_indices.csv": "date,band,source,structure_index\n2020-01-01,X-band,0059+581,4.5\n2021-01-01,X-band,0059+581,4.1\n",
    "vlbi_cn.cat": f"* ours\nName ID JAN\nKOKEE Kk {_row(6, 7.5)} {_row(6, 8.5)}\n",
    "vlbi_v.cat": f"* ours\nKOKEE Kk {_row(12, 3.5)}\n",
    "vmf3_param.txt": "".join(f"{first} {_row(454, 0)}\n" for first in (0.0027, 0.0014, 0.057, 0.041, 0, 0, 0, 0)),
    "desai_sibois.dat": f"% multipliers\n 1, 0, 0,-2, 0,-2, {_row(8, '12.5,')}\n 2, 0, 0,-2, 0,-2, {_row(8, '-3.5,')}\n",
    "antenna.cat": "* A comment\n K KOKEE AZEL 0.518 117.0 2 270.0 810.0 117.0 2 0.0 89.7 20.0 Kk 102 Kk\n",
    "position.cat": "Kk KOKEE -5543837.77 -2054566.85 2387852.46 72983001 159.67 22.13 ours\n",
    "equip.cat": " KOKEE 102 KO-VLBA 1x56000 17640 X 2000 S 750 X 1.0 0.95 0.05 S 1.0 0.97 0.03 DBBC MARK5B\n",
    "mask.cat": " H KOKEE Kk 0 5 100 20\n - 140 5 360\n C HARTRAO Hh -83 40 0 88\n - 45\n",
    "slew_zones.cat": "* ours\nKOKEE AVOID 150 200 30\nKOKEE SLOW 1 790 810 60\n",
    "broadband.cat": "* ours\nKOKEE VDIFC falling 4096\nWETTZELL VDIF rising 0\n",
    "flux.cat": "0059+581 X B 0.0 3.0 6000.0 2.0 13000.0\n0059+581 S M 1.5 1.0 0.5 45. 0.0 0.0\n",
    "source.cat.geodetic.good": " 0851+202 OJ287 8 54 48.874927 20 6 30.64089 2000.0 0.0 ours\n"
    " 0727-115 $ 7 30 19.112474 -11 41 12.60063 2000.0 0.0 ours\n",
    "modes.cat": "* name\n256-16(R1) TWO 8.0 16.0 PLAIN\n",
    "freq.cat": "TWO SX STD BOTH\n- X R 8212.99 U CH1 1 10000.0\n- X R 8932.99 U CH2 2 10000.0\n"
    "- S R 2225.99 U CH3 3 10000.0\n- S R 2365.99 U CH4 4 10000.0\n",
    "rx.cat": "BOTH\n" + "".join(f" - {name} WIRING\n" for name in _RX),
    "loif.cat": "WIRING\n - 1 A X 7600 U\n - 2 A X 7600 U\n - 3 B S 1500 U\n - 4 B S 1500 U\n",
    "rec.cat": "PLAIN\n" + "".join(f" - {name} HEADS FOUR Mk34\n" for name in _RX),
    "tracks.cat": "FOUR 1 1\n - 1 1(-1,1)\n - 2 1(3)\n - 3 1(5)\n - 4 1(7)\n",
    "eopc04.txt": "# A comment\n" + "".join(f"2025 3 {i + 1} 0 {mjd}.00 0.1 0.3 0.04 0.0003 -0.0001\n" for i, mjd in enumerate(_DAYS)),
    "finals2000a.all": "".join(map(_finals, _DAYS)),
    "2025062.vmf3_r": "".join(f"KOKEE     {mjd:.2f}  0.00125  0.00055  2.0100  0.1000\n" for mjd in (60737.5, 60738)),
    "air.eph": "EPHEDISP  Format version of 2005.06.30\n"
    + "".join(f"D     1  {mjd} {0:7.1f}  2025.03.03-00:00:00  KOKEE     0.00300  0.00100 -0.00100\n" for mjd in (60737, 60738)),
    "master2025.txt": "|IVS-R1 |20250303|r19901 | 62|17:00|24:00|KkNyWz -Ma |NASA|BONN| | |NASA| 0|\n",
}  # fmt: skip
