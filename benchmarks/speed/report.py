"""What a section of the benchmark finds."""

from dataclasses import dataclass

from benchmarks.pages import table


class Skipped(Exception):
    """A section lacks something that it needs. The message says what."""


@dataclass(frozen=True)
class Figure:
    """A headline figure, and its target if it has one."""

    name: str
    value: float
    unit: str = "×"
    at_most: float | None = None
    at_least: float | None = None

    @property
    def is_met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def row(self) -> list[str]:
        bounds = {"at most": self.at_most, "at least": self.at_least}
        target = ", ".join(f"{word} {b:,g}{self.unit}" for word, b in bounds.items() if b is not None)
        verdict = "yes" if self.is_met else "NO"
        return [self.name, number(self.value) + self.unit, target, verdict if target else ""]


@dataclass(frozen=True)
class Report:
    figures: list[Figure]
    details: str

    def text(self) -> str:
        summary = table(["Figure", "Measured", "Target", "Met"], [figure.row() for figure in self.figures])
        return f"{summary}\n\n{self.details}"


def number(value: float) -> str:
    """Three significant figures, or the whole number."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def milliseconds(seconds: float) -> str:
    return number(1e3 * seconds)
