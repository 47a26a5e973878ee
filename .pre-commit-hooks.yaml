- id: imagegen-validate
  name: imagegen validate
  description: Check gamma specs. Give the folder of specs in `args`.
  entry: imagegen validate --strict
  language: python
  pass_filenames: false
  always_run: true  # a deleted table breaks a spec too
  args: [.]
