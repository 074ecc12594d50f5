"""Problems × methods × replications.

`design` lists the trials, `pools` run them here or on a cluster, `analysis` makes the tables, `results`
holds them, `report` shows them, and `comparing` joins those.
"""
