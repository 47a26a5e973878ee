"""Tables as engineers have them. A gamma table is read in three steps:

`layout` finds the rows and their headings, `meaning` says which column holds the values and in
what unit, and `cells` reads one. `doubts` refuses what could still be a misreading.
"""
