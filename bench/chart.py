"""Draws docs/performance.svg from the table of workloads in docs/performance.md.

Usage: python3 -m bench.chart
"""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
SERIES = {"sigward xdp": "#0b5394", "sigward socket": "#6fa8dc", "best peer": "#999999"}
LEFT, UNIT, BAR = 300, 36, 13  # pixels


def read_rows() -> list[tuple[str, list[float]]]:
    text = (DOCS / "performance.md").read_text()
    table = re.findall(r"(?m)^\| work .*\n(?:\|.*\n)+", text)[0]
    rows = []
    for line in table.splitlines()[2:]:
        title, *cells = line.strip("| ").split(" | ")
        if "-" in cells:  # not measured
            continue
        rates = [int(cell.split()[0].replace(",", "")) for cell in cells]
        best = max(rates[2:5])  # dnsdist, in the last column, is no peer
        rows.append((title.rpartition(",")[0], [rates[0] / best, rates[1] / best, 1]))
    return rows


def draw(rows: list[tuple[str, list[float]]]) -> str:
    parts = []
    for place, (name, colour) in enumerate(SERIES.items()):
        x = LEFT + 130 * place
        parts += [f'<rect x="{x}" y="10" width="12" height="12" fill="{colour}"/>',
                  f'<text x="{x + 17}" y="21">{name}</text>']
    y = 40
    for title, ratios in rows:
        parts.append(f'<text x="{LEFT - 10}" y="{y + 24}" text-anchor="end">{title}</text>')
        for ratio, colour in zip(ratios, SERIES.values()):
            width = round(ratio * UNIT)
            parts += [f'<rect x="{LEFT}" y="{y}" width="{width}" height="{BAR - 1}" '
                      f'fill="{colour}"/>',
                      f'<text x="{LEFT + width + 5}" y="{y + 11}">{ratio:.1f}x</text>']
            y += BAR
        y += BAR
    return (f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 {y}" width="800" '
            'font-family="sans-serif" font-size="13">\n'
            '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(parts) + "\n</svg>\n")


if __name__ == "__main__":
    (DOCS / "performance.svg").write_text(draw(read_rows()))
