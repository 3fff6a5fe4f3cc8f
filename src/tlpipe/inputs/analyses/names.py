"""Which quantity a variable holds, by its name, its standard name or its GRIB code."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tlpipe.inputs.messages import grib1_code


class Quantity(NamedTuple):
    title: str
    standard_names: tuple[str, ...]
    names: tuple[str, ...]
    codes: tuple[str, ...]  # GRIB 1 as table.number, and GRIB 2 as discipline.category.number


QUANTITIES = {
    "u": Quantity(
        "eastward wind",
        ("eastward_wind",),
        ("u", "u_component_of_wind", "ugrd", "uwnd", "ua", "ucomp", "uwind", "u_wind", "x_wind"),
        ("2.33", "128.131", "0.2.2"),
    ),
    "v": Quantity(
        "northward wind",
        ("northward_wind",),
        ("v", "v_component_of_wind", "vgrd", "vwnd", "va", "vcomp", "vwind", "v_wind", "y_wind"),
        ("2.34", "128.132", "0.2.3"),
    ),
    "t": Quantity(
        "air temperature",
        ("air_temperature",),
        ("t", "temperature", "tmp", "air", "ta", "temp"),
        ("2.11", "128.130", "0.0.0"),
    ),
    "z": Quantity(
        "geopotential",
        ("geopotential", "geopotential_height"),
        ("z", "gh", "hgt", "zg", "z3", "h", "hght", "geopot", "geopoth"),
        ("2.6", "2.7", "128.129", "128.156", "0.3.4", "0.3.5"),
    ),
    "q": Quantity(
        "specific humidity",
        ("specific_humidity",),
        ("q", "spfh", "shum", "hus", "qv", "sphum"),
        ("2.51", "128.133", "0.1.0"),
    ),
    "r": Quantity(
        "relative humidity",
        ("relative_humidity",),
        ("r", "rh", "rhum", "hur", "relhum"),
        ("2.52", "128.157", "0.1.1"),
    ),
    "mixing": Quantity(
        "humidity mixing ratio", ("humidity_mixing_ratio",), ("mixr",), ("2.53", "0.1.2")
    ),
}
HUMIDITIES = "q", "r", "mixing"
SUPPLIERS = {"u": ("u",), "v": ("v",), "t": ("t",), "z": ("z",), "q": HUMIDITIES}  # the best first
VAGUE = "h", "temp"  # names that other quantities have too
# What NOAA's and JMA's servers, NCL and CDO add to a name.
ENDINGS = re.compile(r"(prs|_(gds\d+|\d+)_(isbl|hybl).*|_p\d+_l\d+_.*|_\d)$")
# Words for the kind of level, run, averaging or grid, as in JRA-3Q's tmp-pres-an-ll125. Any other
# word, such as in u_anomaly, may make it another quantity.
SUFFIXES = re.compile(
    r"(_(isobaric\d*|isbl|pres|press|pressure|prs|p|pl|plevs?\d*|levs?|levels?|hyb|hybrid|mdl|ml"
    r"|an|ana|anl|analysis|fc|fcst|forecast|pred|prediction|inst|mn|mean|avg|ave|daily|3d|upper"
    r"|gauss|gaussian|ll\d*|latlon|gr|era5|gfs|ifs|jra\w*?))+$"
)
# Standard names that rule out a variable with a promising name.
OTHERS = re.compile(r"potential_(temp|vort)|virtual|anomaly|tendency|standard_error|dew_point")

ECMWF, GFS = "ECMWF", "GFS"
NAMES_ECMWF = re.compile(r"ecmw?f|european cent|\bera[-_ ]?(5|40|20c|int)|grib_to_netcdf|\bifs\b")
NAMES_OTHER_CENTRE = re.compile(r"ncep|noaa|national (cent|weather)|nasa|\bjma\b|japan|met office")
# GFS and the systems that share its model; and NCEP as converters from GRIB spell it.
NAMES_GFS = re.compile(r"(?<![a-z])(gfs|gdas|gefs|fnl|cfsr|cfsv2)(?![a-z])|global forecast system")
NAMES_NCEP_GRIB = re.compile(r"\bkwbc\b|national (weather service|cent\w+ for environmental pred)")
NAMES_NCEP_REANALYSIS = re.compile(r"(ncar|doe|nmc|ncep|century)\W+(amip\S* )?re-?analysis")


class Match(NamedTuple):
    quantity: str
    rank: int  # 0 if the config names it, 1 by name, 2 by standard name or code, 3 by a vague name
    token: str  # variables with one token are equally likely to be meant


def identify(
    name: str, attributes: Mapping[Any, Any], named: Mapping[str, str], code: str = ""
) -> Match | None:
    """`named` has the config's name for some quantities, which no other variable then supplies."""
    for quantity, wanted in named.items():
        if name == wanted:
            return Match(quantity, 0, name)
    standard = str(attributes.get("standard_name", "")).strip().lower()
    if OTHERS.search(standard):
        return None
    whole = re.sub("[- ]", "_", name.lower())
    plain, code = SUFFIXES.sub("", ENDINGS.sub("", whole)), code or _code(whole, attributes)
    table = QUANTITIES.items()
    by_standard = [Match(k, 2, standard) for k, q in table if standard in q.standard_names]
    rank = 3 if plain in VAGUE else 1
    by_name = [Match(k, rank, whole) for k, q in table if plain in q.names + q.standard_names]
    by_code = [Match(k, 2, code) for k, q in table if code in q.codes]
    # A standard name or a code says what it is. A name that agrees only puts it first.
    if not (matches := by_standard or by_code or by_name):
        return None
    agreeing = [m for m in [*by_name, matches[0]] if m.quantity == matches[0].quantity]
    match = min(agreeing, key=lambda m: m.rank)
    ruled_out = {*named, *(HUMIDITIES if named.keys() & HUMIDITIES else ())}
    return None if match.quantity in ruled_out else match


def origin(variable: Mapping[Any, Any], dataset: Mapping[Any, Any]) -> str:
    """ECMWF, GFS or nothing, by the attributes. Those meant to name a centre count first."""
    attributes = [*variable.items(), *dataset.items()]
    attributes.sort(key=lambda item: not re.search("cent|institut", str(item[0]).lower()))
    texts = [(key, str(value).lower()) for key, value in attributes]
    for key, text in texts:
        if NAMES_ECMWF.search(text) or (key, text) == ("table", "128"):
            return ECMWF
        if key == "GRIB_centre" or NAMES_OTHER_CENTRE.search(text):
            break
    everything = " ".join(text for _, text in texts)
    if NAMES_NCEP_REANALYSIS.search(everything) or ("GRIB_subCentre", "1") in texts:
        return ""
    return GFS if NAMES_GFS.search(everything) or NAMES_NCEP_GRIB.search(everything) else ""


def grib_origin(centre: str, subcentre: int) -> str:
    """NCEP's global output is GFS's, but for that of its subcentre 1, the reanalysis project."""
    if centre == "kwbc" and subcentre != 1:
        return GFS
    return ECMWF if centre == "ecmf" else ""


def _code(name: str, attributes: Mapping[Any, Any]) -> str:
    """As cfgrib, CDO, NCL and THREDDS note it."""

    def numbers(*keys: str) -> list[int]:
        text = " ".join(str(np.ravel(attributes.get(key, "")).tolist()) for key in keys)
        return [int(number) for number in re.findall(r"\d+", text)]

    if len(ecmwf := numbers("GRIB_paramId") or numbers("paramId")) == 1:
        return f"128.{ecmwf[0]}"
    for key in "Grib2_Parameter", "parameter_template_discipline_category_number":
        if len(parts := numbers(key)) >= 3:
            return ".".join(map(str, parts[-3:]))
    for keys in [
        ("table", "code"),
        ("parameter_table_version", "parameter_number"),
        ("Grib1_TableVersion", "Grib1_Parameter"),
    ]:
        if len(parts := numbers(*keys)) == 2:
            return grib1_code(*parts)
    cdo = re.fullmatch(r"(?:var|param)([\d.]+)", name)
    text = str(attributes.get("param", cdo[1] if cdo else ""))
    if re.fullmatch(r"\d+(\.\d+)+", text):
        return ".".join(reversed(text.split(".")))
    if text.isdecimal():
        return f"{2 if int(text) < 128 else 128}.{text}"
    return ""
