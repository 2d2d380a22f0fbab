"""What the method asks of an engine."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from ..results import Plan
from ..workload import Query


@dataclass(frozen=True)
class Settings:
    """`limit` is in seconds, for one run of one query. `scratch` is a folder that is removed afterwards."""

    threads: int
    limit: float
    scratch: Path


class Engine(ABC):
    """Each method raises `BenchError` on failure, and `OverLimitError` where a query passes the limit."""

    title: str

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def version(self) -> str:
        """Fails where the engine is not installed."""

    @abstractmethod
    def load(self, data: Path) -> None:
        """Returns once queries can be answered."""

    @abstractmethod
    def answer(self, query: Query) -> bytes:
        """The answer in SPARQL's TSV."""

    @abstractmethod
    def time(self, query: Query) -> float:
        """The seconds from sending the query to the last byte of its answer."""

    def explain(self, query: Query) -> Plan | None:
        return None

    def round_trip(self) -> float | None:
        """The seconds that the driver needs to get a reply to no query at all."""
        return None

    def pid(self) -> int:
        """The process that holds the data."""
        return os.getpid()

    def prepare(self) -> None:
        """Untimed work between loading and the first query."""
        return

    def revive(self) -> None:
        """Starts again whatever the last query's failure has stopped."""
        return

    def close(self) -> None:
        """Stops whatever `load` started."""
        return
