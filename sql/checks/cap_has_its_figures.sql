-- Each offer cap has what its type needs.
-- @table offer_caps

select source_row, 'price', null, 'must be filled' || case cap_type
    when 'acr' then ', or else avoidable_cost or technology'
    when 'default_cp' then ', or else the setting capacity.balancing_ratio and net_cone in ldas'
    when 'bra_110' then ', since the case holds no BRA'
    else ' for this cap_type'
end
from offer_caps
where price is null and case cap_type
    when 'acr' then avoidable_cost is null and technology is null
    when 'default_cp' then setting('capacity.balancing_ratio') is null or not exists (from ldas where net_cone >= 0)
    when 'bra_110' then not exists (from held_auctions where auction = 'BRA')
    else cap_type in ('opportunity_cost', 'alternative')
end
union all
select source_row, 'cap_type', null, 'is bra_110, which only IA3 allows'
from offer_caps
where cap_type = 'bra_110' and auction <> 'IA3'
