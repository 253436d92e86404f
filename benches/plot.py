"""Draws time against size on logarithmic axes."""

import math

COLOURS = ["#1f5fbf", "#2a9d5c", "#d9822b", "#b3366b"]


def log_log_svg(title: str, curves: dict[str, dict[int, float]]) -> str:
    def x(size: float) -> float:
        return round(70 + 45 * (math.log2(size) - 8), 1)

    def y(seconds: float) -> float:
        return round(370 - 40 * (math.log10(seconds) + 5), 1)

    parts = [
        "<svg xmlns='http://www.w3.org/2000/svg' width='640' height='420' font-family='sans-serif' font-size='12'>",
        "<rect width='100%' height='100%' fill='white'/>",
        f"<text x='70' y='25' font-size='14'>{title}</text>",
        "<text x='340' y='410' text-anchor='middle'>terms = points</text>",
    ]
    for power in range(-5, 4):
        parts.append(f"<path d='M70 {y(10**power)}H610' stroke='#ddd'/>")
        parts.append(f"<text x='62' y='{y(10**power) + 4}' text-anchor='end'>1e{power} s</text>")
    for power in range(8, 21, 2):
        parts.append(f"<text x='{x(2**power)}' y='390' text-anchor='middle'>{2**power}</text>")
    for place, (name, curve) in enumerate(curves.items()):
        points = " ".join(f"{x(size)},{y(t)}" for size, t in curve.items() if t <= 1e3)
        parts.append(f"<polyline points='{points}' fill='none' stroke='{COLOURS[place]}' stroke-width='2'/>")
        parts.append(f"<text x='80' y='{66 + 16 * place}' fill='{COLOURS[place]}'>{name}</text>")
    return "\n".join([*parts, "</svg>\n"])
