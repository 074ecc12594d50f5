"""What a feature can do. Every hook does nothing unless the feature has its own."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from scenarios.readers.headers import Column, Schema
from scenarios.units import Name

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.readers.operations import JobDraft
    from scenarios.readers.table import Table
    from scenarios.scenario import Row
    from scenarios.shop.data import Shop
    from scenarios.shop.layout import Layout
    from scenarios.shop.process import Process
    from scenarios.shop.review import Entry, Review


class Feature:
    """A layout makes one of each feature that its shop uses. The constructor refines the layout's steps."""

    operation_columns: ClassVar[tuple[Column, ...]] = ()  # in a table of operations or routings
    job_columns: ClassVar[tuple[Column, ...]] = ()  # in a table of operations or orders
    tables: ClassVar[tuple[Schema, ...]] = ()
    row_columns: ClassVar[tuple[str, ...]] = ()  # that it adds to a schedule
    settings: ClassVar[tuple[str, ...]] = ()  # fields of a shop that an option or a scenario's [shop] may give

    def __init__(self, layout: "Layout") -> None:
        self.layout = layout

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        raise NotImplementedError

    @staticmethod
    def validate(shop: "Shop") -> None:
        """Raise `InputError` if the shop's data contradicts itself."""

    @staticmethod
    def resource_names(shop: "Shop") -> list[Name]:
        """Of what it brings that can be down."""
        return []

    @staticmethod
    def read_columns(jobs: list["JobDraft"], table: "Table") -> None:
        """Fill in the fields of jobs and their operations from the rows of a table."""

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        """Add what its own tables say to the `fields` of a shop to be."""

    @property
    def fits_graph(self) -> bool:
        """Whether the searches on the disjunctive graph know of all that it does."""
        return False

    def keep(self, entry: "Entry") -> None:
        """Move on past an operation that lies in the past. They come in the order of their starts."""

    def stand(self, position: "Row") -> None:
        """Take note of where something other than a job stands when the plan begins."""

    def add_to(self, process: "Process") -> None:
        """Add its places and arcs to the net."""

    def describe(self, entries: list["Entry"]) -> None:
        """Add its cells to the rows of a fired plan, which come in the order of their starts."""

    def narrow(self, entry: "Entry") -> Iterator[str]:
        """Leave in `entry.ways` only those that its row can mean. If there is none, say why."""
        return iter(())

    def violations(self, review: "Review") -> Iterator[str]:
        """What is wrong with a schedule under its rules."""
        return iter(())
