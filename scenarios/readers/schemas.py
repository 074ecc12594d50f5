"""The tables that petrishop reads, their columns, and what people call those."""

from scenarios.readers.headers import Column, Holds, Schema

JOB = Column("job", "work order, wo, production order, manufacturing order, shop order, order, lot, part")
OPERATION = Column("operation", "op, oper, task")
SEQUENCE = Column("sequence", "operation sequence, operation seq, op seq, seq, step")
MACHINE = Column("machine", "machines, resource, equipment, workstation, station, work center, work centre, wc")
DURATION = Column(
    "duration",
    "processing time, process time, proc time, operation time, run time, run, cycle time, time, minutes, hours",
    Holds.DURATION,
)
RELEASE = Column("release", "earliest start, available from, released, ready, available, arrival", Holds.MOMENT)
DUE = Column("due", "due by, due at, need by, promised, promise, delivery", Holds.MOMENT)
WEIGHT = Column("weight", "tardiness weight, priority weight, penalty, importance", Holds.NUMBER)
PRIORITY = Column("priority", "prio, order priority, job priority, urgency")
FAMILY = Column("family", "setup family, setup group, setup class, product family, group, colour, color")
QUANTITY = Column(
    "quantity",
    "order qty, order quantity, qty ordered, quantity ordered, pick qty, pick quantity, qty, lot size, copies, "
    "pieces, pcs, units, count, amount",
    Holds.NUMBER,
)
FROM = Column("from", "from family, family from, from colour, from color, previous family, previous, prev, before")
TO = Column("to", "to family, family to, to colour, to color, next family, next, after")
CHANGEOVER = Column("duration", "setup, setup duration, changeover, time, minutes, hours", Holds.DURATION)
START = Column("start", "down from, from, begin, begins, starts", Holds.MOMENT)
END = Column("end", "down until, to, until, finish, ends, stop", Holds.MOMENT)
EVENT = Column("event", "event type, type, kind, action")

ORDER = Column("order", "sales order, customer order, so")
SKU = Column("sku", "product, item, article, part, material")
ARRIVAL = Column("arrival", "arrives, arrived, release, received, placed, order date, order time", Holds.MOMENT)
LATE = Column("late", "urgent, emergency")
ZONE = Column("zone", "pick zone, robot, area")
TOTE = Column("tote", "bin, bay, column")
COMPARTMENT = Column("compartment", "slot, level, shelf")
STOCK = Column(
    "stock", "qty on hand, quantity on hand, on hand, inventory, available, quantity, qty, units", Holds.NUMBER
)

_STOPS = ("downtime", "maintenance", "breakdown")
OPERATIONS = Schema(
    "operations",
    (JOB, MACHINE, DURATION),
    (OPERATION, SEQUENCE, RELEASE, DUE, WEIGHT, PRIORITY, FAMILY, QUANTITY),
    ("operation", "job", "routing"),
)
SETUPS = Schema("setups", (FROM, TO, CHANGEOVER), (MACHINE,), ("setup", "changeover"))
_STOPPED = Column(MACHINE.name, f"{MACHINE.synonyms}, vehicle")
DOWNTIME = Schema("downtime", (_STOPPED, START, END), (), _STOPS)
ROBOT_DOWNTIME = Schema("downtime", (ZONE, START, END), (), _STOPS)
ORDERS = Schema("orders", (ORDER, SKU), (QUANTITY, ARRIVAL, LATE), ("order",))
LOCATIONS = Schema("locations", (SKU, ZONE, TOTE, COMPARTMENT), (STOCK,), ("location", "stock"))
BASIC = (SETUPS, DOWNTIME, ROBOT_DOWNTIME, LOCATIONS, OPERATIONS, ORDERS)
