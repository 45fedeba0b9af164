-- An incremental auction's points have a new requirement, for which PJM trades along them.
-- @table vrr_points
-- @severity warning

select min(source_row), 'auction', auction,
    'has points for ' || lda || ' that are not used: PJM trades only in an auction that is held, and for which ldas updates reliability_requirement_mw'
from vrr_points as points
where auction <> 'BRA' and lda is not null and not exists (
    from ldas, held_auctions as held
    where ldas.lda = points.lda and ldas.auction <> 'BRA' and reliability_requirement_mw is not null
        and place(held.auction) >= greatest(place(ldas.auction), place(points.auction))
)
group by auction, lda
