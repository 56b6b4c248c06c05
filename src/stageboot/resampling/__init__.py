"""Schemes that draw units of contributions, and the random streams behind them."""
