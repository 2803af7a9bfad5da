"""Compiling the numba kernels ahead of their use, in stages and on several cores.

`stages` lists the work, `compilers` does it in other processes, and `readiness` tells a run what
it may call. None of them imports numba before it has to.
"""
