"""How it is laid out: for a terminal, or as HTML, SVG or LaTeX."""
