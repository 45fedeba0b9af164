"""PJM's areas and zones (Manual 18, 2.3), and how area names are matched."""

import re

PARENTS = {
    "RTO": None,
    **dict.fromkeys(("MAAC", "ATSI", "COMED", "DAYTON", "DEOK", "DOM"), "RTO"),
    **dict.fromkeys(("EMAAC", "SWMAAC", "PL"), "MAAC"),
    **dict.fromkeys(("PS", "DPLSOUTH", "JCPL"), "EMAAC"),
    **dict.fromkeys(("BGE", "PEPCO"), "SWMAAC"),
    "PSNORTH": "PS",
    "ATSI-CLEVELAND": "ATSI",
}

# The zones that are not areas themselves.
ZONE_PARENTS = {
    **dict.fromkeys(("AE", "DPL", "PECO", "RECO"), "EMAAC"),
    **dict.fromkeys(("METED", "PENLC"), "MAAC"),
    **dict.fromkeys(("AEP", "APS", "DLCO", "EKPC", "OVEC"), "RTO"),
}


def area_key(name: str) -> str:
    """Names match whatever their case, spaces or hyphens."""
    return re.sub(r"[\s_–-]", "", name).upper()


SPELLINGS = {area_key(name): name for name in PARENTS}

# Other names that PJM's papers give its areas and zones, by their keys.
OTHER_NAMES = {
    **dict.fromkeys(("PSEG", "PSE&G"), "PS"),
    **dict.fromkeys(("PSEGN", "PSEGNORTH"), "PSNORTH"),
    **dict.fromkeys(("ATSIC", "ATSICLEV", "CLEVELAND"), "ATSI-CLEVELAND"),
    **{"DPLS": "DPLSOUTH", "PPL": "PL", "DAY": "DAYTON", "DOMINION": "DOM"},
    **{"AECO": "AE", "PENELEC": "PENLC", "DUQ": "DLCO"},
}
