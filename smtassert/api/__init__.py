"""The public API. Import its names from `smtassert`: the modules in here may move."""
