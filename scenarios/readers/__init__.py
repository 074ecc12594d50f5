"""Files that become problems. `problems.read` is the door, and `text` decodes for every reader.

- `benchmark*`, `scenario_file`: a whole problem in one file. `kinds` names the files that are none.
- `net_file`: a PNML file, and the table of a scenario file that makes it a problem.
- `sources` → `sheets`, `workbooks`, `matrices` → `table` → `record`: tables as people save them. `headers`, `cells`,
  `values`, `names` and `options` serve those.
- `schemas`, `shop_schemas`, `operations` (with `steps`), `orders`, `job_columns` (with `priorities`), `downtime`,
  `warehouse_tables`, `assembly`, `schedules`: what those tables mean. A shop's features read their own.
- `events`, `shop_events` (with `reports`), `warehouse_events`: what has happened to a plan.
"""
