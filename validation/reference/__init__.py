"""Classical fracture mechanics by finite elements, with no peridynamics in it.

It gives the expected values of the decks in validation/. From the root of the repository:

    pip install numpy scipy && python -m validation.reference
"""
