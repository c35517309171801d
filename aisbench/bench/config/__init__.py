"""From a YAML file to sections, a grid of cells, and the layout of their tables."""
