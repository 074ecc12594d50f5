"""Problems × methods × replications.

`design` lists the trials, and `running` has `pools` run them here or on a cluster. `runs`, `analysis` and `findings`
make the study that `results` holds, `table` and `report` show it, and `comparing` joins those.
"""
