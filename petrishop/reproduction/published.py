"""The figures of Drakaki and Tzionas (2017), doi:10.3390/app7020136. They are only ever shown."""

# Table 4: optimum, best makespan found, percentage of cycles that found it
TABLE_4 = {
    "xiong-zhou-1": (17, 17, 50.0),
    "xiong-zhou-5": (58, 58, 52.0),
    "xiong-zhou-10": (134, 134, 42.0),
    "ft06": (55, 57, 0.1),
}
SECOND_ACTION_CYCLES = {"ft06": 903}  # section 5.1, at ε = 0.2

# Table 5: line items, visits to the terminal state and states 1 to 4, total travel, average total travel
TABLE_5 = {
    "picking-2": (56, (67, 118, 261, 279, 182), 341.84, 340.92),
    "picking-3": (84, (193, 270, 334, 153, 42), 514.14, 513.68),
    "picking-4": (112, (272, 346, 300, 67, 11), 685.18, 684.72),
}

# Table 8: line items in each zone, by action
TABLE_8 = ([25, 21, 21, 21], [23, 23, 21, 21])

# Table 9: visits to the terminal state and states 1 to 5, by action
TABLE_9 = ((6, 11, 23, 24, 9, 1), (181, 265, 325, 122, 27, 4))

# Section 5.1, for lots 1,1,1,1. The counts belong to the authors' own net, which the paper does not give.
STATE_SPACE = {
    "nodes": 559,
    "dead markings": 18,
    "deadlocks": 0,
    "live transitions": 0,
    "dead transitions outside the agent's pages": 0,
    "infinite occurrence sequences": False,
    "SCC graph as large as the occurrence graph": True,
    "least makespan": 17,
}
