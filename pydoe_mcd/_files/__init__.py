"""All reading and writing of users' files: factor tables, correlation matrices and tables of runs.

`text` opens a CSV file, whatever its encoding and delimiter, and finds the header. `factor_table`,
`matrix` and `run_table` interpret the rows. `csv_output` writes runs to a stream that `destination`
opens.
"""
