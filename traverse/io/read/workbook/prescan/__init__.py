"""A pass over a zipped workbook before calamine reads it.

Calamine holds a sheet as a full rectangle, and ends the process if that does not fit in memory.
It also returns error cells, and formulas that have no saved result, as empty cells. The prescan
measures the sheets, and finds those cells.
"""
