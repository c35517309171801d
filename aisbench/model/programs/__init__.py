"""What models from probabilistic programming libraries share. `frontends/` has each library."""
