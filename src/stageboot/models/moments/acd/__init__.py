"""The autoregressive conditional duration model, by its moment conditions."""
