"""Where things are: the sphere, boundaries, named places, and routes between them."""
