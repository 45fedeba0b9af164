-- Shorthand for the rules.

set timezone = 'America/New_York';

create macro setting(wanted) as (select value from settings where name = wanted);
create macro start_year() as left(setting('delivery_year'), 4)::integer;
create macro shown(amount) as printf('%.10g', amount::double);
create macro place(auction) as list_position(['BRA', 'IA1', 'IA2', 'IA3', 'CIA'], auction);
create macro eastern_month(moment) as date_trunc('month', moment at time zone 'America/New_York')::date;

-- The rows that define the tree. Later auctions' rows update its figures.
create view first_ldas as from ldas where place(auction) = (select min(place(auction)) from ldas);
create view held_auctions as
select auction from offers union select auction from buy_bids union select 'BRA' from published_results;

-- For a warning that is given once, at the first of so many rows.
create macro and_others(total) as if(total > 1, format(' and {:,} more', total - 1), '');
create macro and_other_rows(total) as if(total > 1, format(', here and in {:,} more', total - 1), '');
