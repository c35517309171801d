"""What every kernel is made of: compiling and caching, vectors, their functions, random numbers."""
