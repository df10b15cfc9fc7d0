# Your own table: text, a workbook, Parquet, SPSS, Stata, SAS, ARFF or SDF. See docs/data.md.
_target_: harness.datasets.file.File
path: ???
target: ???  # the column of labels, or several binary endpoints: [a,b,c]

positive: null  # the positive one of two classes; numbers, yes/no and true/false need none
order: null  # all the classes, lowest first, such as [none,mild,severe]
drop_labels: null  # labels whose rows are left out, such as [equivocal]
merge_labels: null  # labels that count as another, such as {equivocal:positive}
counts: null  # a column that says how many observations each row stands for
trials: null  # a column of group sizes, out of which the target counts events

features: null  # the predictor columns; null means every column that has no other part
exclude: null  # columns to leave out, such as [notes,batch]
formula: null  # instead of features, such as "dose * C(site) + log(cmax)"
categorical: null  # columns of numbers that are really categories
reference: null  # the level that a category's others are compared with, such as {site:vehicle}
smiles: null  # a column of structures, which adds their descriptors; needs wlbench[chem]
id: null  # a column that names the rows; null means their line numbers
standardize: true  # scale numeric predictors by the training rows' mean and sd

historical: null  # an older table with the same columns, which is fitted but never scored
historical_sheet: null  # its sheet, if it is a workbook
a0: null  # what a historical row counts for, from 0 to 1

missing: refuse  # refuse, drop or impute
missing_codes: null  # more values that mean missing: [-999,ND], or by column {age:[99]}
censored: null  # values like >250: null refuses them; bound takes 250; indicator also marks them
as_written: null  # columns in which letter case counts, NA is a value, and merged cells stay empty

# Detected when null. A message names the one to set if a file is ambiguous.
sheet: null  # of a workbook: a name, or a number from 1
header_row: null  # the line of the column names, from 1; 0 means none: they are called 1, 2, 3
separator: null  # comma, semicolon, tab, pipe, space, or one character
decimal: null  # point or comma
encoding: null  # such as cp1250
