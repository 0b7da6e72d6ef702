"""The built-in identities, by subject. Importing a module registers its entries."""

# This is the order of the table.
# isort: off
from vertexnet.identities.catalogue import algebra, spectrum, peeling, formulas  # noqa: F401
