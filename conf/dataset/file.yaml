_target_: harness.data.file.File
path: ???
target: ???
features: null
positive: null
order: null
id: null
standardize: true
