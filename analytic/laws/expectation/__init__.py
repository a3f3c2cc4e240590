"""The exact mean of any measure of N and Y, which is treated as a black box.

expect.py is the entry point. integrand.py calls the measure and locates its jumps. one_part.py
integrates over one (N, Y). two_parts.py integrates over two, whose joint distribution pairs.py
gives.
"""
