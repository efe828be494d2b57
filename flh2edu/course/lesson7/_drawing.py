"""The shake table in motion."""

import numpy as np

_REACH, _STOREY, _DECK = 34, 52, 196  # in pixels: the largest amplitude, a storey's height, the table's top
_INK, _FRAME = "var(--flh2-ink,#212121)", "var(--flh2-green,#009468)"


def moving_table(amplitudes: np.ndarray, predicted: complex | None, seconds: float) -> str:
    """An SVG that sways with these complex amplitudes of table and floors, once in so many `seconds`.

    A dashed table moves with the amplitude `predicted`, unless that is None.
    """
    parts = [(_table(f"fill:var(--flh2-grey,#7a7a7a);stroke:{_INK}"), _DECK, amplitudes[0], 0j)]
    for storey, (below, above) in enumerate(zip(amplitudes[:-1], amplitudes[1:], strict=True)):
        foot, top = _DECK - storey * _STOREY, _DECK - (storey + 1) * _STOREY
        columns = f'<path d="M195 {foot}V{top}M285 {foot}V{top}" style="stroke:{_FRAME};stroke-width:4"/>'
        floor = f'<rect x="183" y="{top - 6}" width="114" height="12" rx="3" style="fill:{_FRAME}"/>'
        parts += [(columns, foot, below, (below - above) / _STOREY), (floor, top, above, 0j)]
    if predicted is not None:
        dashed = "fill:none;stroke:var(--flh2-sky,#3aa0dc);stroke-width:3;stroke-dasharray:7 4"
        parts.append((_table(dashed), _DECK, predicted, 0j))
    moving = "".join(_swaying(f"l7-part{k}", seconds, *part) for k, part in enumerate(parts))
    return (
        '<svg viewBox="60 20 360 245" role="img" aria-label="The table and the frame on it, swaying">'
        '<path d="M240 24V232" style="stroke:var(--flh2-rule,#ccc);stroke-dasharray:3 4"/>'
        f'<path d="M80 232H400" style="stroke:{_INK};stroke-width:2"/>{moving}'
        '<text x="240" y="256" text-anchor="middle" font-size="13" style="fill:var(--flh2-soft,#5c5c5c)">'
        "not to scale in time or size</text></svg>"
    )


def _table(style: str) -> str:
    wheels = "".join(f'<circle cx="{x}" cy="{_DECK + 27}" r="8"/>' for x in (180, 300))
    return f'<g style="{style}"><rect x="155" y="{_DECK}" width="170" height="18" rx="3"/>{wheels}</g>'


def _swaying(name: str, seconds: float, shape: str, level: float, shift: complex, lean: complex) -> str:
    """A shape that moves sideways by shift + lean · (y − level), both complex amplitudes."""
    turns = _REACH * np.exp(2j * np.pi * np.linspace(0, 1, 21))
    poses = [
        f"transform:matrix(1,0,{(lean * turn).real:.4f},1,{((shift - lean * level) * turn).real:.2f},0)"
        for turn in turns
    ]
    frames = "".join(f"{5 * k}%{{{pose}}}" for k, pose in enumerate(poses))
    return (
        f"<style>@keyframes {name}{{{frames}}}</style>"
        f'<g style="{poses[0]};animation:{name} {seconds:.2f}s linear infinite">{shape}</g>'
    )
