"""The exact mean of any measure of N and Y, taken as a black box."""
