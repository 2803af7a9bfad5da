"""The closure for any number of alleles. `plain.py` has the equations as they are written."""
