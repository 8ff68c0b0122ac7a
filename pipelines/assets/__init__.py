"""The Dagster assets, partitioned by day. `cuadre run`, the schedule and a backfill all materialise these."""
