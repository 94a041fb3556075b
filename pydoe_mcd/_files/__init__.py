"""All reading and writing of users' files.

`tables` turns bytes into cells. `factors` and `runs` give cells their meaning, and do not import
each other. `output` writes.
"""
