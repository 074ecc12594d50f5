"""Files that become problems. `problems.read` is the door, and `text` decodes for every reader.

- `benchmark`, `benchmark_json`, `benchmark_names`, `scenario_file`: a whole problem in one file.
- `net_file`: a PNML file, and the table of a scenario file that makes it a problem.
- `sources` → `sheets` → `table`, with `headers`, `cells` and `options`: tables as people save them.
- `shop_tables`, `warehouse_tables`, `assembly`, `events`, `schedules`: what those tables mean.
"""
