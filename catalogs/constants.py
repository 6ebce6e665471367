"""Constants of the IERS Conventions 2010 (table 1.1), and the field's units in SI."""

from math import pi

C = 299792458.0
GM_EARTH = 3.986004418e14
GM_SUN = 1.32712442099e20
GM_MOON = 0.0123000371 * GM_EARTH
EARTH_RADIUS_M = 6378136.6
AU_M = 149597870700.0
EARTH_RATE = 2 * pi * 1.00273781191135448 / 86400  # radians of rotation in a second of UT1

HOUR_S = 3600
DAY_S = 86400.0
YEAR_DAYS = 365.25
MJD_ZERO = 2400000.5
J2000_MJD = 51544.5

ARCSEC = pi / 648000
MAS = ARCSEC * 1e-3
UAS = ARCSEC * 1e-6
NS = 1e-9
PS = 1e-12
MM = 1e-3
SHORT_S = 5 * 3600  # a session shorter than this is an Intensive
