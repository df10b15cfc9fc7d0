defaults: [file, _self_]
path: assays.csv
target: outcome
positive: toxic
drop_labels: [equivocal]
missing: impute
id: compound
formula: series + logp + log(cmax)
