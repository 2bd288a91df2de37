"""What a part of the benchmarks hands back."""

from dataclasses import dataclass, field


@dataclass
class Table:
    """Any `problems`, such as costs that disagree, fail the run. A target that is missed does not."""

    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def markdown(self) -> str:
        widths = [max(3, *map(len, cells)) for cells in zip(self.columns, *self.rows, strict=True)]
        rows = self.columns, ["-" * width for width in widths], *self.rows
        lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
        problems = [f"**Failed:** {problem}" for problem in self.problems]
        return "\n\n".join([f"## {self.title}", "\n".join(lines), *self.notes, *problems]) + "\n"


def three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def yes_or_no(met: bool) -> str:
    return "yes" if met else "**no**"
