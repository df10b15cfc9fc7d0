# Your own table: CSV, TSV, R's write.table, Excel or Parquet. See docs/data.md.
_target_: harness.datasets.file.File
path: ???
target: ???  # the column of labels

positive: null  # the positive one of two classes; numbers, yes/no and true/false need none
order: null  # all the classes, lowest first, such as [none,mild,severe]
counts: null  # a column that says how many observations each row stands for
trials: null  # a column of group sizes, out of which the target counts events

features: null  # the predictor columns; null means every column that has no other part
exclude: null  # columns to leave out, such as [notes,batch]
formula: null  # instead of features, such as "dose * C(site) + log(cmax)"
categorical: null  # columns of numbers that are really categories
smiles: null  # a column of structures, which adds their descriptors; needs wlbench[chem]
id: null  # a column that names the rows; null means their line numbers
missing: refuse  # refuse, drop or impute
standardize: true  # scale numeric predictors by the training rows' mean and sd

# Detected when null. A message names the one to set if a file is ambiguous.
sheet: null  # of a workbook: a name, or a number from 1
header_row: null  # the line of the column names, from 1
separator: null  # comma, semicolon, tab, pipe, space, or one character
decimal: null  # point or comma
encoding: null  # such as cp1250
