- id: imagegen-validate
  name: imagegen validate
  description: Check gamma specs. Give the folder of specs in `args`.
  entry: imagegen validate --strict
  language: python
  pass_filenames: false
  always_run: true  # a deleted table breaks a spec too
  args: [.]
- id: imagegen-build-check
  name: imagegen build --check
  description: Check that committed outputs are current. Give the folder of specs in `args`.
  entry: imagegen build --check
  language: python
  pass_filenames: false
  always_run: true
  args: [.]
