"""`sql` and `views`."""

import sys
from argparse import Namespace

from dbt_like_sql import runner
from pipelines import exports
from pipelines.api import Cuadre
from pipelines.cli.display import counted, table
from warehouse.store import Warehouse

_TABLE_ROWS = 10_000


def sql(arguments: Namespace) -> int:
    if arguments.out:
        exports.check_suffix(arguments.out)
    rows = Cuadre(arguments.home, quiet=False).sql(arguments.query)
    if arguments.out:
        exports.save(rows, arguments.out)
        print(f"Saved {counted(rows.height, 'row')} to {arguments.out}", file=sys.stderr)
    elif arguments.format == "json":
        print(exports.to_json(rows))
    elif arguments.format == "csv":
        print(exports.to_csv(rows), end="")
    else:
        print(table(rows.columns, rows.head(_TABLE_ROWS).rows()))
        cut = f"; the first {_TABLE_ROWS:,} are shown. Use --format csv or --out for all" * (rows.height > _TABLE_ROWS)
        print(counted(rows.height, "row") + cut, file=sys.stderr)
    return 0


def views(arguments: Namespace) -> int:
    print(runner.write_views_file(Warehouse(arguments.home)))
    return 0
