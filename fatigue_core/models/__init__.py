"""The published S-N models. Each offers a function from runs and `Options` to a `FittedModel`."""
