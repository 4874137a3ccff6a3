"""The authors' NACA0012 mesh again, with a wall that follows the section between its nodes too."""
from pathlib import Path
from typing import Any

import numpy as np

DEGREE = 4
PLACES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)  # where the ISM format gives a curved side
SIDES = (0, 4, 1), (1, 5, 2), (3, 6, 2), (0, 7, 3)  # of a cell with 8 nodes, in the order and direction of ISM


def read_abaqus(path: Path) -> tuple[dict[int, complex], list[list[int]], dict[str, set[int]]]:
    """Nodes, cells and node sets. It reads no more of the format than that one file has."""
    nodes, cells, sets = {}, [], {}
    for block in path.read_text(errors="replace").split("\n*"):
        keyword, *lines = block.splitlines()
        rows = [line.replace(",", " ").split() for line in lines]
        if keyword == "NODE":
            nodes = {int(row[0]): complex(float(row[1]), float(row[2])) for row in rows}
        elif "CPS8" in keyword:
            cells = [[int(word) for word in row[1:]] for row in rows]
        elif keyword.startswith("NSET"):
            sets[keyword.split("=")[-1]] = {int(word) for row in rows for word in row}
    return nodes, cells, sets


def parabola(start: complex, middle: complex, end: complex) -> Any:
    return middle + PLACES * (end - start) / 2 + PLACES ** 2 * ((start + end) / 2 - middle)


def section(start: complex, middle: complex, end: complex) -> Any:
    """The thickness is a polynomial in the root of x, so the side is spaced by that."""
    root = np.interp(PLACES, [-1, 1], np.sqrt(np.abs([start.real, end.real])))
    x = root ** 2
    thickness = 0.6 * (0.2969 * root - 0.126 * x - 0.3516 * x ** 2 + 0.2843 * x ** 3 - 0.1036 * x ** 4)
    return np.r_[start, (x + 1j * np.sign(middle.imag) * thickness)[1:-1], end]


def fit_wall(source: Path, target: Path) -> None:
    nodes, cells, sets = read_abaqus(source)
    corners = {node: number for number, node in enumerate(sorted({node for cell in cells for node in cell[:4]}), 1)}

    def write(points: Any) -> list[str]:
        return [f"{point.real:.17g} {point.imag:.17g} 0" for point in points]

    lines = [f"{len(corners)} {len(cells)} {DEGREE}", *write(nodes[node] for node in corners)]
    for cell in cells:
        sides = [[cell[i] for i in side] for side in SIDES]
        names = [next((name for name in sets if {side[0], side[2]} <= sets[name]), "---") for side in sides]
        lines += [" ".join(str(corners[node]) for node in cell[:4]), "1 1 1 1"]
        for side, name in zip(sides, names):
            lines += write((section if name == "Airfoil" else parabola)(*(nodes[node] for node in side)))
        lines.append(" ".join(names))
    target.write_text("\n".join(lines) + "\n")
