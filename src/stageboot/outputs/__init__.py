"""Parameters or their draws in, labelled arrays out: paths, forecasts, risk and model choice."""
