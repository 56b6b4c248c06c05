"""The methods of results that print and draw."""


class FitPresentation:
    """Printing and drawing, for `Fit`."""


class BootstrapPresentation:
    """Printing and drawing, for `Bootstrap`."""
