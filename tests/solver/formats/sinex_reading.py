"""A SINEX file's numbers, by the columns of the standard."""

import numpy as np


def blocks_of(path):
    parts = path.read_text().split("\n+")[1:]
    return {part.split("\n")[0]: part.split("\n-")[0].split("\n")[1:] for part in parts}


def column(blocks, name, first=47, last=68):
    return np.array([float(line[first:last]) for line in blocks[f"SOLUTION/{name}"]])


def matrix(blocks, name):
    lower = np.zeros((len(blocks["SOLUTION/ESTIMATE"]),) * 2)
    for row, first, *values in map(str.split, blocks[f"SOLUTION/{name}"]):
        lower[int(row) - 1, int(first) - 1 :][: len(values)] = values
    return lower + np.tril(lower, -1).T


def statistics(blocks):
    return {line[:31].strip(): float(line[31:]) for line in blocks["SOLUTION/STATISTICS"]}


def solved(normal, vector):
    scale = np.sqrt(normal.diagonal())
    return np.linalg.solve(normal / np.outer(scale, scale), vector / scale) / scale
