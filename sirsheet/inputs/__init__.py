"""The one reader of tables that people bring: workbooks to audit, observed data and class rosters.

`reading` turns a file into `cells`; `records` views a sheet as a header and rows; `numerals` reads typed numbers.
"""
