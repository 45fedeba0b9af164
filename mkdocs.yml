site_name: gridclear
site_dir: build/site
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the internet
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - index.md
  - Start: [tutorial.md, capacity-market.md, glossary.md]
  - How to: [how-to/own-offers.md, how-to/notebook.md, how-to/schedule.md, how-to/sql-client.md]
  - Using it: [cases.md, pjm-years.md, scenarios.md, sql.md, python.md, operations.md, warehouse.md]
  - Capacity:
      [capacity.md, offers.md, outages.md, delivery-year.md, transactions.md, compliance.md, incremental-faq.md, adequacy.md, seasonal.md]
  - Energy: [day-ahead.md, real-time.md, days.md, settlement.md]
  - Judging it: [validation.md, conventions.md, benchmarks.md, limits.md]
  - Reference:
      - tables.md
      - tables/settings.md
      - tables/capacity.md
      - tables/outages.md
      - tables/seasonal.md
      - tables/scenarios.md
      - tables/energy.md
      - tables/runs.md
      - tables/views.md
      - code.md
