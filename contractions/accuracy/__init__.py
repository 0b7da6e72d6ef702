"""The precision ladder: how far a value can be trusted, and more digits where it needs them."""
