"""All reading and writing of users' files: factor tables, correlation matrices and tables of runs.

`sources` opens a text file, a workbook or a DataFrame, in which a reader then finds its `Sheet`.
`space_input`, `matrix` and `run_table` interpret the rows. The modules named `..._output` write to
a stream that `destination` opens.
"""
