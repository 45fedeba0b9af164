"""The energy markets' input tables, declared once for the markets and the pipeline.

Nothing in this package imports a data library, so that `gridclear sql` starts quickly.
"""

from gridclear.declarations import energy_offers, network, real_time

TABLES = (*network.TABLES, *energy_offers.TABLES, *real_time.TABLES)
