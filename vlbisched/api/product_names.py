"""The parts of a submission. This module loads at once, for the terminal's first screen."""

from typing import Literal, get_args

Product = Literal["vgosdb", "sinex", "eop", "tro", "report", "csv"]
PRODUCTS: tuple[Product, ...] = get_args(Product)
