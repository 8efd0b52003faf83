"""The colours of workbooks and reports. Curves use Okabe and Ito's colour-blind-safe set."""

from collections.abc import Sequence

INK, MUTED, RULE, PAPER = "#1F2933", "#5F6B76", "#D5DBE1", "#F3F6F9"
ACCENT, GOOD, BAD = "#17456B", "#1B6B4A", "#A32A12"

CURVES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A7A7A", "#000000")
HEAT = ("#FFFBF0", "#FAD08A", "#EE8A4F")  # low to high, all light enough to write on
_GRADES = ("#1B1464", CURVES[0], CURVES[2], CURVES[4])
_USUAL = {"S": CURVES[0], "I": CURVES[1], "R": CURVES[2], "E": CURVES[4]}


def curve_colour(index: int) -> str:
    return CURVES[index % len(CURVES)]


def series_colours(count: int) -> list[str]:
    """A few curves get distinct colours; many go from dark to light, so that their order shows."""
    if count <= 6:
        return list(CURVES[:count])
    colours = []
    for index in range(count):
        place = index / max(count - 1, 1) * (len(_GRADES) - 1)
        low = min(int(place), len(_GRADES) - 2)
        pairs = zip(bytes.fromhex(_GRADES[low][1:]), bytes.fromhex(_GRADES[low + 1][1:]), strict=True)
        colours.append("#" + bytes(round(a + (b - a) * (place - low)) for a, b in pairs).hex().upper())
    return colours


def compartment_colours(names: Sequence[str]) -> dict[str, str]:
    """S, I, R and E keep their colours from one model to the next."""
    spare = [colour for colour in CURVES if colour not in {_USUAL.get(name) for name in names}]
    others = [name for name in names if name not in _USUAL]
    return {name: _USUAL.get(name) or spare[others.index(name) % len(spare)] for name in names}
