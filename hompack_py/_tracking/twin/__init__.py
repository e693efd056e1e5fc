"""The Fortran tracker in NumPy, module for module and name for name.

It is here to be read, stepped through and compared with. The Fortran gives the reasons behind each
rule, and the two change together.
"""
