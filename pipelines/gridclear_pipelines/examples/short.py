"""A made-up seller that is 30 MW short, and buys them back in the third incremental auction."""

import polars as pl

from gridclear_pipelines.examples.contents import Contents

_TABLES = {
    "ldas": "lda,parent,cetl_mw\nRTO,,",
    "vrr_points": "lda,mw,price\nRTO,2000,400\nRTO,2200,150\nRTO,2400,0",
    "resources": "resource_id,lda,owner,icap_mw,eford\nriver,RTO,me,500,\n"
    "steady,RTO,north,1600,0.05\npeaker,RTO,south,400,0",
    "eford_values": "resource_id,auction,eford_1yr\nriver,BRA,0.04\nriver,IA3,0.1",
    "offers": "auction,resource_id,segment,max_mw,price\nBRA,river,1,500,10\nBRA,steady,1,1600,20\n"
    "BRA,peaker,1,400,150\nIA3,peaker,1,200,70",
    "buy_bids": "auction,bid_id,segment,owner,lda,mw,price\nIA3,cover,1,me,RTO,30,180",
    "transactions": "transaction_id,kind,submitted_at,mw,from_bid_id,to_resource_id\n"
    "swap,replacement,2024-04-01 09:00,30,cover,river",
}


def short() -> Contents:
    tables = {name: pl.read_csv(text.encode(), infer_schema=False) for name, text in _TABLES.items()}
    return Contents(tables, {"delivery_year": "2024/2025"})
