"""A shop's tables, with the columns and tables that its features bring."""

from dataclasses import replace

from scenarios.readers import schemas
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.shop.data import FEATURES

DEADLINE = Column("deadline", "hard deadline, latest end, latest finish, must finish by", Holds.MOMENT)
PART = Column("part", "item, article, product, material, sku, routing")
_OF_STEPS = tuple(column for feature in FEATURES for column in feature.operation_columns)
_OF_JOBS = (DEADLINE, *(column for feature in FEATURES for column in feature.job_columns))
ORDER = replace(schemas.JOB, synonyms=schemas.JOB.synonyms.removesuffix(", part"))

OPERATIONS = schemas.OPERATIONS._replace(
    optional=tuple(dict.fromkeys((*schemas.OPERATIONS.optional, *_OF_STEPS, *_OF_JOBS)))
)
ROUTINGS = Schema(
    "routings",
    (PART, schemas.MACHINE, schemas.DURATION),
    (schemas.OPERATION, schemas.SEQUENCE, schemas.FAMILY, *_OF_STEPS),
    ("routing", "operation"),
)
ORDERS = Schema(
    "orders",
    (ORDER,),
    (PART, schemas.QUANTITY, schemas.RELEASE, schemas.DUE, schemas.WEIGHT, schemas.PRIORITY, *_OF_JOBS),
    ("order", "job"),
)
ORDERS_OF_PARTS = ORDERS._replace(required=(ORDER, PART), optional=ORDERS.optional[1:])
ORDERS_OF_JOBS = ORDERS._replace(optional=ORDERS.optional[1:])  # beside operations that name their jobs
OF_FEATURES = tuple(schema for feature in FEATURES for schema in feature.tables)
ALL = (*schemas.BASIC, OPERATIONS, ROUTINGS, ORDERS, *OF_FEATURES)
