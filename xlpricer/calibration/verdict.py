"""One word for how well a fit matches its quotes."""

GOOD, FAIR, POOR = "good", "fair", "poor"

POOR_SHARE = 0.15  # of the level of volatility: at 20%, an error of 3 points
_MOSTLY_INSIDE = 0.9  # of the prices, within bid and ask


def quality_of(error: float, poor_above: float, inside: float | None = None) -> str:
    """The verdict on a root-mean-square error. Up to a third of the limit it is good."""
    if error > poor_above:
        return POOR
    return GOOD if error <= poor_above / 3 or (inside or 0.0) >= _MOSTLY_INSIDE else FAIR
