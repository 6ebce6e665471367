"""The editor's keys, in the order of its help."""

from textual.binding import BindingType

from vlbisched.tui.workbench import COMMON, key

_VIEW_WORDS = {
    "Overview": "The overview; or Esc",
    "Delays": "Residuals of the delays; again, of the rates",
    "Clock": "A station's clock; again, its wet zenith delay",
    "Bands": "Each band, and the SNR",
    "Iono": "The ionosphere",
    "Closure": "Closure around triangles",
    "Cable": "A station's cable",
    "Weather": "A station's pressure, temperature and humidity",
}

KEYS: list[BindingType] = [
    *(key(str(digit), f"view('{view}')", words) for digit, (view, words) in enumerate(_VIEW_WORDS.items(), 1)),
    key("enter", "plot", "Plot the overview's row; or click it", "Plot"),
    key("o", "order", "Sort by fit, by loss or by name", "Sort"),
    key("right", "step(1)", "The next point, or the overview's next list; or click"),
    key("left", "step(-1)", "The one before"),
    key("w", "worst", "The worst point in use", "Worst"),
    key("down", "page(1)", "The next baseline, station or source", "Next"),
    key("up", "page(-1)", "The one before"),
    key("g", "group", "By baseline, by station, all, or by source"),
    key("x", "axis", "Against time, elevation or air mass"),
    key("y", "quantity(1)", "The next quantity: delay, rate, clock, zenith delay..."),
    key("Y", "quantity(-1)", "The one before"),
    key("plus", "zoom(0.5, 1, 0)", "Zoom in; or the wheel"),
    key("minus", "zoom(2, 1, 0)", "Zoom out"),
    key("greater_than_sign", "zoom(1, 0.5, 0)", "Stretch the residuals"),
    key("less_than_sign", "zoom(1, 2, 0)", "Shrink the residuals"),
    key("right_square_bracket", "zoom(1, 1, 0.3)", "Pan right; or shift and the wheel"),
    key("left_square_bracket", "zoom(1, 1, -0.3)", "Pan left"),
    key("0", "fit(False)", "Fit the points in use"),
    key("9", "fit(True)", "Fit the edited points too"),
    key("v", "corner", "Begin a box here, or drop it; or drag"),
    key("e", "edit", "Edit or restore the point, the box or the overview's row", "Edit"),
    key("s", "edit_all('source')", "Edit or restore the point's source"),
    key("B", "edit_all('baseline')", "Edit or restore the point's baseline"),
    key("a", "shift(1)", "Shift the point or box up by an ambiguity"),
    key("A", "shift(-1)", "Shift it down"),
    key("b", "break", "Add, move or remove a clock break before the point", "Break"),
    key("C", "cable", "Use the station's cable as logged, not at all, or reversed"),
    key("c", "configure", "Change a station's model, the reference clock or the method"),
    key("p", "propose", "Accept or refuse the automatic editor's proposals"),
    key("r", "solve", "Solve again", "Solve"),
    key("R", "results", "The results, and how far the last solution moved them"),
    key("S", "submit", "Submit: write the vgosDB, SINEX, EOP, troposphere and report", "Submit"),
    key("W", "write", "Write some of those"),
    key("ctrl+s", "save", "Write the edit file, changed or not"),
    *COMMON,
]
