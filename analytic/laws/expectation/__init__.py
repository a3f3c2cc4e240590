"""The exact mean of any measure of N and Y, which is treated as a black box.

expect.py is the entry point, and integrand.py calls and checks the measure. one_part.py integrates
over one (N, Y). two_parts.py integrates over two, one slice at a time (slices.py), with the joint
distribution from pairs.py. Both locate jumps and halve panels with quadrature.py.
"""
