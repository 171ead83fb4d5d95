"""Read a laboratory's budget sheet: one row a component, then the totals."""

from mcprop.io.budget_sheet.reader import read_budget_sheet

__all__ = ["read_budget_sheet"]
