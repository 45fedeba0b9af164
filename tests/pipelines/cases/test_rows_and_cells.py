"""Headers, notes, totals and cells as Excel, R, pandas and people write them."""

import pytest

from tests.support.reading import read, said

COLUMNS = "resource_id segment max_mw price"
HEAD = "resource_id,segment,max_mw,price\n"
BODY = "west,1,800,0\ncity,2,190,20.5\n"
OFFERS = [("west", 1, 800, 0), ("city", 2, 190, 20.5)]

ORDINARY = {
    "units below": HEAD + ",,MW,$/MW-day\n" + BODY,
    "units below, in brackets": HEAD + "(name),(-),(ICAP MW),(USD per MW-day)\n" + BODY,
    "units below, labelled": HEAD + "Units:,-,MW,$\n" + BODY,
    "units above": ",,MW,$/MW-day\n" + HEAD + BODY,
    "units run on": "Resource ID,Segment #,Max MW ICAP,Price $/MW-day\n" + BODY,
    "units in snake case": "resource_id,segment,max_mw,price_usd_per_mw_day\n" + BODY,
    "another price beside": HEAD.strip() + ",price_kw_month\nwest,1,800,0,0\ncity,2,190,20.5,0.62\n",
    "names on two lines": '"Resource\nID";"Segment\n(no.)";"Max\nMW";"Price\n($/MW-day)"\n' + BODY.replace(",", ";"),
    "names split over two rows": "Resource,,Max,Price\nID,Segment,MW,($/MW-day)\n" + BODY,
    "descriptions below": HEAD + "The unit,Its step,Size (MW),Offer price\n" + BODY,
    "make.names": "Resource.ID,Segment,Max..MW.,Price....MW.day.\n" + BODY,
    "updated": HEAD + BODY + "\nUpdated,7/1/2024\n",
    "groups above": "Who,,Offer,\n" + HEAD + BODY,
    "pandas' two levels": ",,max,price\n,,mw,usd\nresource_id,segment,,\n" + BODY,
    "header again": HEAD + "west,1,800,0\n\ufeff" + HEAD + "city,2,190,20.5\n",
    "page break": "Offers\n" + HEAD + ",,MW,$\nwest,1,800,0\n\nOffers\n" + HEAD + ",,MW,$\ncity,2,190,20.5\n",
    "source": HEAD + BODY + "Source: PJM, 2024, 3, 4\n",
    "notes": HEAD + BODY + ",,,\nNotes,,,\n1. Prices are as offered.,,,\n* provisional,,,\nAs of June 1, 2024\n",
    "a sentence": HEAD + BODY + "These figures are provisional\n",
    "side note": HEAD + "west,1,800,0,check this\ncity,2,190,20.5\n",
    "side note, as Excel saves it": HEAD.strip() + ",,\nwest,1,800,0,,990\ncity,2,190,20.5,ask,\n,,,,,done\n",
    "every row ends with a comma": HEAD + BODY.replace("\n", ",\n"),
    "write.csv": '"","resource_id","segment","max_mw","price"\n"1","west",1,800,0\n"2","city",2,190,20.5\n',
    "write.table": '"resource_id" "segment" "max_mw" "price"\n"1" "west" 1 800 0\n"7" "city" 2 190 20.5\n',
    "write.table, commas": HEAD + "1,west,1,800,0\n2,city,2,190,20.5\n",
    "sqlcmd": HEAD + "-----,---,---,---\n" + BODY + "\n(2 rows affected)\n",
    "markdown": "```\n|resource_id| segment |max_mw|price|\n|---|-:|-:|-:|\n|west|1|800|0|\n|city|2|190|20.5|\n```",
    "comments": "# offers\n" + HEAD + "# the old one\n#east,1,5,5\n" + BODY,
    "accounting": HEAD + 'west,1," 800.00 ", $-   \ncity,2,190, $20.50 \n',
    "comma format": HEAD + "west,1, 800.00 , -   \ncity,2, 190.00 , 20.50 \n",
    "units in cells": HEAD + "west,1.0,800 MW,0 $/MW-day\ncity,2.0,190MW,$20.50/MW-day\n",
    "total": HEAD + BODY + "Total,,990,\n",
    "total with no label": HEAD + BODY + ",,990,\n",
    "pandas' total": "," + HEAD + "0,west,1,800,0\n1,city,2,190,20.5\nTotal,westcity,3,990,20.5\n",
    "subtotals": HEAD + "west,1,800,0\nwest Total,,800,\ncity,2,190,20.5\ncity,Total,190,\nGrand Total,3,990,20.5\n",
}


@pytest.mark.parametrize("way", ORDINARY)
def test_an_ordinary_file_gives_the_clean_rows(tmp_path, way):
    assert read(tmp_path, offers=ORDINARY[way]).rows("offers", COLUMNS) == OFFERS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + ",,kW,$/MW-day\n" + BODY, "max_mw kW: must be in ICAP MW"),
        (",,MW,$/kW-month\n" + HEAD + BODY, "must be in $/MW-day"),
        (",,,$/kW-month\n" + HEAD + BODY, "must be in $/MW-day"),
        ("Who,,Size (GW),\n" + HEAD + BODY, "must be in ICAP MW"),
        ("Offers (prices in $/kW-month)\n" + HEAD + BODY, "row 1 price"),
        ("Prices in $/MW-year\n" + HEAD + BODY, "row 1 price"),
        (HEAD.strip() + ",unit\nwest,1,800,0,MW\ncity,2,190,20,kW\n", "row 3 max_mw"),
        (HEAD + 'west,1,800,0\n"""",2,5,5\n', "repeats the cell above"),
        (HEAD + BODY + "\nNote: sizes are in kW\n", "row 5 max_mw"),
        (HEAD.replace("price", "Price $/MWh") + BODY, "must be in $/MW-day"),
        (HEAD.replace("price", "Price (€)") + BODY, "must be in $/MW-day"),
        (HEAD.strip() + ",min_kw\n" + BODY, "min_mw min_kw: must be in ICAP MW"),
        (HEAD + "west,1,800 kW,0\n", "800 kW: must be in ICAP MW"),
        (HEAD + "west,1,800,20 MW\n", "20 MW: must be in $/MW-day"),
        (HEAD + "west,1,800,-\n", "must be filled: write 0 for zero"),
        (HEAD + "west,1,####,0\n", "widen the column"),
        (HEAD + BODY + "resource_id,segment,price,max_mw\neast,1,5,6\n", "row 4 None resource_id"),
        (HEAD + BODY + HEAD.strip() + ",eford\neast,1,5,6,0.1\n", "is a second header"),
        (HEAD + "west,1,800,0\nFirst incremental auction\ncity,2,190,20.5\n", "row 3 None First"),
        (HEAD + "west,1,1,200,0\ncity,2,190,20\n", "row 2 None 1,200"),
        (HEAD.strip() + ",min_mw\nwest,1,1,200,0,\ncity,2,190,20,\n", "row 2 None 1,200"),
        (HEAD.strip() + ",min_mw\nwest,1,1,200,0,\n", "row 2 None 1,200"),
        (HEAD.strip() + ",min_mw\nwest,1,1,200,0\ncity,2,190,20\n", "row 2 None 1,200"),
        (HEAD.strip() + ",min_mw\nwest,1,1,000,0\n", "row 2 None 1,000"),
        (HEAD.strip() + ",min_mw\nwest,1,12,5,3,\ncity,2,190,20,\n", "row 2 None 12,5"),
        (HEAD.strip() + ",note\nwest,1,1,200,0,\ncity,2,190,20,\n", "row 2 None 1,200"),
        (HEAD.strip() + ",\nwest,1,1,200,0,\ncity,2,190,20,\n", "row 2 None 1,200"),
        (HEAD.strip() + ",EFORd (%)\nwest,1,800,0,0.05\n", "could mean 5% or 0.05%"),
        (HEAD.strip() + ",eford\n,,,,%\nwest,1,800,0,0.05\n", "could mean 5% or 0.05%"),
    ],
)
def test_a_doubt_is_refused_by_its_place(tmp_path, text, words):
    assert words in read(tmp_path, offers=text).refusal


def test_split_numbers_in_every_row_are_not_taken_for_row_names(tmp_path):
    assert "row 3 None 2,300" in read(tmp_path, demand="bus,mw\n1,1,200\n2,2,300\n").refusal


FLEET = "resource_id,icap_mw,eford,lda\na,100,0.1,RTO\nb,250,0.1,RTO\nc,40,0.1,CITY\nd,75,0.1,CITY\n"


def with_row(row, place=5):
    lines = FLEET.splitlines()
    return "\n".join([*lines[:place], row, *lines[place:]])


@pytest.mark.parametrize(
    "text",
    [
        with_row("System total,465,0.05,"),
        with_row("TOTAL,465,0.1,RTO", 1),
        with_row("Total installed capacity,465,,"),
        with_row("Total_MW,465,,") + "\nAverage,116.25,0.1,\nMax,250,0.1,\n\nSource: made up",
        with_row("Average,116.25,0.1,"),
        with_row("Sub-total,350,,", 3) + "\nSub-total,115,,\nSum,465,,",
        with_row("Total RTO,350,,\nTotal CITY,115,,"),
        with_row("Coal subtotal,350,0.1,RTO", 1).replace("c,40", "Gas subtotal,115,0.1,CITY\nc,40"),
        with_row("NA,465,NA,NA"),
        with_row("All,465,0.4,"),
    ],
)
def test_a_total_is_no_generator(tmp_path, text):
    found = read(tmp_path, resources=text)
    assert found.rows("resources", "icap_mw") == [(100,), (250,), (40,), (75,)]
    assert "is a row of totals, and was left out" in said(found.warnings)


@pytest.mark.parametrize("row", ["Total,470,0.1,RTO", "Total thermal,465,0.1,RTO", "All units,465,,", "PJM RTO,465,,"])
def test_a_total_that_could_be_a_generator_is_refused(tmp_path, row):
    assert f"row 6 None {row.split(',')[0]}: looks like" in read(tmp_path, resources=with_row(row)).refusal


@pytest.mark.parametrize("name", ["Total Energies 1", "TotalEnergies", "Sumpter", "fleet", "Max", "NA", "#2 Unit"])
def test_a_generator_may_have_a_name_like_a_totals(tmp_path, name):
    found = read(tmp_path, resources=with_row(f"{name},75,0.1,RTO") + "\nAtlantic City Unit One,5,0.1,RTO")
    assert found.rows("resources", "resource_id")[4:] == [(name,), ("Atlantic City Unit One",)]


def test_a_seller_may_be_called_total_and_a_sum_under_any_name_is_warned_of(tmp_path):
    found = read(tmp_path, resources="owner,resource_id,icap_mw\nTotal,a,10\nTotal,b,10\nShell,c,30\nBP,Everything,50")
    assert len(found.rows("resources", "owner")) == 4
    assert "row 5 None Everything: is the sum of other rows" in said(found.warnings)


@pytest.mark.parametrize("word", ["NA", "N/A", "n/a", "NULL", "NaN", "nan", "None", "<NA>", "-", "\\N"])
def test_words_for_empty(tmp_path, word):
    found = read(
        tmp_path,
        ldas=f"lda,parent,cetl_mw\nRTO,{word},{word}",
        resources=f"resource_id,icap_mw,owner,kind,planned,lda\na,1,{word},{word},{word},{word}",
    )
    assert found.rows("ldas", "parent cetl_mw") == [(None, None)]
    assert found.rows("resources", "owner kind planned lda") == [(None, "generation", None, None)]


def test_na_is_a_name_where_a_resource_has_it(tmp_path):
    found = read(tmp_path, resources="resource_id,icap_mw\nNA,1\nb,2", weather_outage_rates="resource_id,eford\nNA,0.1")
    assert found.rows("weather_outage_rates", "resource_id") == [("NA",)]
    found = read(tmp_path, weather_outage_rates="resource_id,eford,season\nNA,0.1,NA")
    assert "could be the name NA or an empty cell" in found.refusal


def test_pandas_floats_for_flags_and_ids(tmp_path):
    bids = "bid_id,kind,mw,source_bus,sink_bus,pays_congestion\nx,import,1,7.0,,1.0\ny,export,1,,1e+05,0.0"
    found = read(tmp_path, buses="bus\n7\n100000\n7.5", energy_bids=bids)
    assert found.rows("energy_bids", "source_bus sink_bus pays_congestion") == [
        ("7", None, True),
        (None, "100000", False),
    ]


def test_percentages_under_a_percent_header(tmp_path):
    found = read(tmp_path, resources="resource_id,icap_mw,eford_pct\na,1,5\nb,2,0.5\nc,4,2%")
    assert found.rows("resources", "eford") == [(0.05,), (0.005,), (0.02,)]


def owned(*owners):
    return "resource_id,icap_mw,owner\n" + "".join(f'r{n},{2**n},"{owner}"\n' for n, owner in enumerate(owners))


def test_one_owner_spelt_in_several_ways_is_one(tmp_path):
    found = read(
        tmp_path,
        resources=owned("Acmé Power", "ACMÉ  POWER.", "Acme\u0301\u00a0Power", "P&L", "P and L", "s1-11", "s11-1"),
        self_schedules="owner,zone,share\nacmé-power,Z,1",
    )
    assert [name for (name,) in found.rows("resources", "owner")] == [
        *["Acmé Power"] * 3,
        "P&L",
        "P&L",
        "s1-11",
        "s11-1",
    ]
    assert found.rows("self_schedules", "owner") == [("Acmé Power",)]
    assert "ACMÉ  POWER.: was read as 'Acmé Power'" in said(found.warnings)


def test_owners_that_are_nearly_one_are_named_together(tmp_path):
    owners = owned("Acme Power", "Acme Power, LLC", "Acme Powr", "Owner A", "Owner B", "seller-01", "seller-02")
    found = read(tmp_path, resources=owners, offer_caps="resource_id,cap_type\nr0,default")
    assert [(p.value, p.rule[:22]) for p in found.errors + found.warnings] == [
        ("Acme Power, LLC", "is nearly 'Acme Power'"),
        ("Acme Powr", "is nearly 'Acme Power'"),
    ]
    assert len(found.errors) == 1


def test_other_names_that_differ_only_in_case_are_warned_of(tmp_path):
    found = read(tmp_path, buses="bus,zone\n1,West\n2,West\n3,WEST")
    assert "row 4 zone WEST: is not taken for 'West'" in said(found.warnings)


def test_subtotals_under_any_names_are_refused_where_chance_is_no_cause(tmp_path):
    text = with_row("Coal,350,,", 3) + "\ne,7,,\nGas,122,,"
    assert [(p.row, p.value) for p in read(tmp_path, resources=text).errors] == [(4, "Coal"), (8, "Gas")]


def test_a_split_number_is_no_owner(tmp_path):
    assert "row 3 None 1,200" in read(tmp_path, resources="resource_id,icap_mw,owner\nb,5,Acme\na,1,200").refusal


def test_gaps_under_a_later_auction_are_warned_of(tmp_path):
    found = read(tmp_path, offers="auction," + HEAD + "IA1,a,1,1,1\n,b,1,1,1")
    assert "row 3 auction None: is empty, so it was read as BRA" in said(found.warnings)
