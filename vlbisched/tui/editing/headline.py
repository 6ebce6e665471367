"""The top line: the session's quality, its fit and UT1."""

from typing import TYPE_CHECKING

from rich.text import Text
from textual.widgets import Static

from catalogs.support.errors import printable
from vlbisched.tui.palette import palette_of

if TYPE_CHECKING:
    from solver.solution import Solution

_GAP = "  "


class Headline(Static):
    def __init__(self) -> None:
        super().__init__()
        self.solution: Solution | None = None

    def put(self, solution: "Solution") -> None:
        self.solution = solution
        self.refresh()

    def render(self) -> Text:
        solution = self.solution
        if solution is None:
            return Text.assemble(("vlbisched", "bold"), "  residual editor")
        palette = palette_of(self.app)
        colour = {"good": palette.good, "doubtful": palette.warning, "failed": palette.fault}[solution.quality]
        name = Text(printable(solution.name), "bold")
        quality = Text(f" {solution.quality} ", f"bold {palette.on_series} on {colour}")
        wrms = Text.assemble((f"{solution.wrms_ps:.1f}", "bold"), " ps")
        chi2 = Text.assemble("χ² ", (f"{solution.chi2_per_dof:.2f}", "bold"))
        used = Text.assemble((f"{solution.used.sum()}", "bold"), f"/{len(solution.used)}")
        method = Text(solution.problem.method, palette.muted)
        ut1 = Text()
        if estimate := solution.eop.get("ut1_utc_ms"):
            ut1 = Text.assemble("UT1−UTC ", (f"{estimate.value:.4f}", "bold"), f" ±{estimate.sigma:.4f} ms")

        # Where the line is short, UT1 is what stays.
        room = self.size.width - len(ut1) - len(_GAP)
        parts = [name, quality, wrms, used, chi2, method]
        while len(line := Text(_GAP).join(parts)) > room and len(parts) > 2:
            parts.pop()
        line.truncate(max(room, 0), overflow="ellipsis", pad=True)
        return Text(_GAP, no_wrap=True).join([line, ut1])
