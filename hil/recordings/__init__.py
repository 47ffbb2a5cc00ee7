"""What people already have, into traces; and traces through the real agent at a desk."""
