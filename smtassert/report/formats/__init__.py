"""How it is laid out: for a terminal, or as HTML, SVG, LaTeX or JSON."""
