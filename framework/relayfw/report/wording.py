"""Short text for labels and tables."""


def rate_text(rate_hz: float) -> str:
    scale, unit = (1e6, "MHz") if rate_hz >= 1e6 else (1e3, "kHz") if rate_hz >= 1e3 else (1, "Hz")
    return f"{rate_hz / scale:.5g} {unit}"


def shortened(text: str, most_letters: int = 28) -> str:
    return text if len(text) <= most_letters else f"{text[: most_letters // 2]}…{text[1 - most_letters // 2 :]}"


def figure_text(value: float) -> str:
    """Three significant digits or more, and at most three decimals."""
    if abs(value) < 5e-4:
        return "0"
    return f"{value:,.{sum(abs(value) < limit for limit in (0.9995, 9.995, 99.95))}f}"
