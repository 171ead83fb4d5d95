"""Cross-validate a budget kept in a spreadsheet."""

from mcprop.analysis.audit.arithmetic import ArithmeticAudit, audit_arithmetic
from mcprop.analysis.audit.record import Audit
from mcprop.analysis.audit.rows import Finding, RecomputedRow
from mcprop.analysis.audit.sheet import BudgetSheet, Figure, SheetRow, StatedTotal

__all__ = [
    "ArithmeticAudit",
    "Audit",
    "BudgetSheet",
    "Figure",
    "Finding",
    "RecomputedRow",
    "SheetRow",
    "StatedTotal",
    "audit_arithmetic",
]
