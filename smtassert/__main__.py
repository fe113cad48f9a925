"""`python -m smtassert` is the `smtassert` command."""

from smtassert.cli import launch

if __name__ == "__main__":
    launch()
