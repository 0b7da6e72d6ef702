"""A private copy of a user's function, which computes in balls where the original has doubles."""
