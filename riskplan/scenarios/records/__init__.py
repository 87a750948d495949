"""Reading the files of load and wind that publishers offer.

Each file gets one `Description`, which is filled from the options, from what the file states (`titles`, `preamble`)
and from the table of `publishers`. `sheet` finds the table, `time_columns` and `layout` what is in
it, and `timeline` the interval of each record. `tabular` and `gridded` run these for one file, and `joining` puts files
together.
"""
