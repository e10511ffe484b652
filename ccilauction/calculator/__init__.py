"""The offline calculator: JSON in, the rules' own functions, JSON out. It needs no database."""

from ccilauction.calculator.requests import CalculationError, calculate, calculate_file

__all__ = ["CalculationError", "calculate", "calculate_file"]
